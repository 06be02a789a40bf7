# Puts a guest into one backup job and takes it out of others, in one step, under the lock that Proxmox takes for
# jobs.cfg on any node. Every other job keeps its text. Arguments: the guest's ID, then pairs of an action and its text:
#   join JOB, set "KEY VALUE" (or "KEY", to take it out), if-new "KEY VALUE", leave JOB
use strict;
use warnings;
use Cwd "realpath";

my ($guest, @actions) = @ARGV;
my %given = map { $_ => [] } qw(join set if-new leave);
while (my ($action, $text) = splice @actions, 0, 2) { push @{ $given{$action} }, $text }
my $path = realpath("/etc/pve/jobs.cfg") // die "cannot find jobs.cfg: $!\n";
my $lock = "/etc/pve/priv/lock/file-jobs_cfg";

sub with_option {
    my ($section, $line) = @_;
    my ($key, $value) = split / /, $line, 2;
    $section =~ s/^[ \t]+\Q$key\E(?:[ \t].*)?\n//mg;
    $section =~ s/\s*\z/\n\t$line\n\n/ if defined $value;
    return $section;
}

# Proxmox fails a whole run of a job for an ID that no guest has.
sub exists_anywhere { return grep { -e } glob "/etc/pve/nodes/*/{lxc,qemu-server}/$_[0].conf" }

sub with_guests {
    my ($section, @added) = @_;
    my ($list) = $section =~ /^[ \t]+vmid[ \t]+(.*)/m;
    my @others = grep { /^\d+$/ && $_ != $guest && exists_anywhere($_) } split /[,;\s]+/, $list // "";
    my @guests = sort { $a <=> $b } @others, @added;
    return @guests ? with_option($section, "vmid " . join ",", @guests) : "";
}

sub edited {
    my @sections = split /^(?=[^\s#])/m, $_[0] =~ s/(?<=[^\n])\z/\n/r;
    my $find = sub { (grep { $sections[$_] =~ /\Avzdump:\s*\Q$_[0]\E\s*$/m } keys @sections)[0] };
    my $lists_none = qr/^[ \t]+(all[ \t]+1|pool|exclude)\s/m;
    for my $job (@{ $given{join} }) {
        my $index = $find->($job);
        my @lines = (defined $index ? () : @{ $given{"if-new"} }, @{ $given{set} });
        if (!defined $index) {
            # Only an empty line ends a section.
            $sections[-1] .= "\n" if @sections && $sections[-1] !~ /\n\n\z/;
            $index = push(@sections, "vzdump: $job\n\n") - 1;
        }
        die "backup job $job no longer lists its guests\n" if $sections[$index] =~ $lists_none;
        $sections[$index] = with_option($sections[$index], $_) for @lines;
        $sections[$index] = with_guests($sections[$index], $guest);
    }
    for my $index (grep { defined } map { $find->($_) } @{ $given{leave} }) {
        $sections[$index] = with_guests($sections[$index]) if $sections[$index] !~ $lists_none;
    }
    return join "", @sections;
}

sub rewrite {
    my $text = "";
    if (open my $in, "<", $path) { local $/; $text = <$in> // "" }
    elsif (!$!{ENOENT}) { die "cannot read $path: $!\n" }
    $text = edited($text);
    my ($temporary, $out) = "$path.tmp.$$";
    return if open($out, ">", $temporary) && print($out $text) && close($out) && rename($temporary, $path);
    my $reason = "$!";
    unlink $temporary;
    die "cannot write $path: $reason\n";
}

$SIG{$_} = "IGNORE" for qw(HUP INT PIPE TERM);
mkdir "/etc/pve/priv/lock";
my $deadline = time + 30;
until (mkdir $lock) {
    die "cfs-lock 'file-jobs_cfg' error: got lock request timeout ($!)\n" if time > $deadline;
    # This asks the cluster file system to drop a lock whose holder died two minutes ago.
    utime 0, 0, $lock;
    select undef, undef, undef, 0.02 + rand 0.1;
}
my $is_done = eval { rewrite(); 1 };
rmdir $lock;
die $@ if !$is_done;
