# Edits the main section of a container's config in one step, under Proxmox's own lock.
# Arguments: the ID, then pairs of an action and its text. The checks come first, the edits in their order:
#   expect LINE, expect-stopped "", under-lock NAME    checks; a config with any other lock is refused
#   add LINE, remove LINE, forget KEY                  one line
#   find TEXT, then put TEXT                           the first such text
#   clear ""                                           everything, also notes, snapshots and pending changes
use strict;
use warnings;

my ($id, @actions) = @ARGV;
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
my ($held) = $main =~ /^lock: (\S+)/m;
my @lines = grep { /\S/ } split /\n/, $main;

my $sought;
while (my ($action, $value) = splice @actions, 0, 2) {
    if ($action eq "expect") {
        die "the config changed meanwhile\n" if !grep { normal($_) eq normal($value) } @lines;
    } elsif ($action eq "expect-stopped") {
        die "the container was started meanwhile\n" if `lxc-ls --running -1` =~ /^\Q$id\E\s*$/m;
    } elsif ($action eq "under-lock") {
        undef $held if ($held // "") eq $value;
    } elsif ($action eq "add" || $action eq "remove") {
        @lines = ((grep { normal($_) ne normal($value) } @lines), $action eq "add" ? $value : ());
    } elsif ($action eq "forget") {
        @lines = grep { !/^\Q$value\E:/ } @lines;
    } elsif ($action eq "find") {
        $sought = $value;
    } elsif ($action eq "put") {
        my ($line) = grep { index($lines[$_], $sought) >= 0 } keys @lines;
        die "the config changed meanwhile\n" if !defined $line;
        $lines[$line] =~ s/\Q$sought\E/$value/;
    } elsif ($action eq "clear") {
        ($sections, @lines) = ();
    } else {
        die "unknown action $action\n";
    }
}
die "CT is locked ($held)\n" if defined $held;

my $temporary = "$path.tmp.$$";
my $out;
my $written = open($out, ">", $temporary)
    && print($out map("$_\n", @lines), defined $sections ? "\n$sections" : "")
    && close($out)
    && rename($temporary, $path);
if (!$written) {
    my $reason = "$!";
    unlink $temporary;
    die "cannot write $path: $reason\n";
}
