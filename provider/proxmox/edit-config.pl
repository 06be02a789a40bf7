# Adds and removes lines in the main section of a container's config, under Proxmox's own lock.
# Arguments: ID, lines to add, lines to remove, keys to remove.
use strict;
use warnings;

my ($id, $add, $remove, $remove_keys) = @ARGV;
my $path = "/etc/pve/lxc/$id.conf";
my $lock_path = "/run/lock/lxc/pve-config-$id.lock";

sub normal { return $_[0] =~ s/\s*[:=]\s*/: /r =~ s/\s+/ /gr =~ s/ $//r }

mkdir "/run/lock/lxc";
open my $lock, ">>", $lock_path or die "cannot open $lock_path: $!\n";
local $SIG{ALRM} = sub { die "can't lock file '$lock_path' - got timeout\n" };
alarm 10;
flock $lock, 2 or die "cannot lock $lock_path: $!\n";
alarm 0;

open my $in, "<", $path or die "cannot read $path: $!\n";
my $text = do { local $/; <$in> };
# Text appended to the file would land in the last snapshot.
my ($main, $sections) = $text =~ /\A(.*?)(^\[.*)?\z/ms;
die "CT is locked ($1)\n" if $main =~ /^lock: (\S+)/m;

my %drop_line = map { normal($_) => 1 } split /\n/, "$add\n$remove";
my %drop_key = map { $_ => 1 } split /\n/, $remove_keys;
my @lines = grep { /\S/ && !$drop_line{ normal($_) } && !(/^(\w+):/ && $drop_key{$1}) } split /\n/, $main;

my $temporary = "$path.tmp.$$";
my $out;
my $written = open($out, ">", $temporary)
    && print($out map("$_\n", @lines, split /\n/, $add), defined $sections ? "\n$sections" : "")
    && close($out)
    && rename($temporary, $path);
if (!$written) {
    my $reason = "$!";
    unlink $temporary;
    die "cannot write $path: $reason\n";
}
