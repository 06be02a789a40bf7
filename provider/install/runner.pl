# Runs a job detached on the node, so that it outlives the connection, and logs its output: redacted and bounded.
# Arguments: the log, the nonce of the job's reports, then the command.
# Standard input: the secrets in hex on one line, then what the command is to read.
# Prints "started", or "busy" if a job holds the log already.
use strict;
use warnings;
use Fcntl qw(:flock);
use POSIX qw(setsid WNOHANG);

my $LOG_LIMIT = 8 << 20;
my $LOG_KEPT = 1 << 20;
my $CHUNK = 64 << 10;
my @DNS_FAILURES = ("Temporary failure resolving", "Temporary failure in name resolution", "Could not resolve");

my ($path, $nonce, @command) = @ARGV;
my @secrets = sort { length $b <=> length $a } map { pack "H*", $_ } split " ", scalar <STDIN>;
my $input = do { local $/; <STDIN> };
my $secret = @secrets ? qr/@{[ join "|", map { quotemeta } @secrets ]}/ : undef;
my $longest_secret = length($secrets[0] // "");

open my $log, "+>>", $path or die "cannot open $path: $!\n";
if (!flock $log, LOCK_EX | LOCK_NB) {
    print "busy\n";
    exit;
}
if (fork // die "cannot fork: $!\n") {
    print "started\n";
    exit;
}
setsid;
$0 = "helper-container job";
open STDIN, "<", "/dev/null";
open STDOUT, ">", "/dev/null";
open STDERR, ">", "/dev/null";

pipe my $output, my $output_end or die;
# Opening /dev/stderr checks the pipe's mode, and no user of an unprivileged container is its owner.
chmod 0622, $output_end;
pipe my $feed_end, my $feed or die;
my $child = fork // die;
if (!$child) {
    open STDIN, "<&", $feed_end;
    open STDOUT, ">&", $output_end;
    open STDERR, ">&", $output_end;
    exec @command or POSIX::_exit(127);
}
close $_ for $output_end, $feed_end;
syswrite $log, "[JOB] " . POSIX::strftime("%F %T", localtime) . "\n";
{
    local $SIG{PIPE} = "IGNORE";
    print $feed $input;
    close $feed;
}

my (%report, $status);
my $pending = "";
my $reads_after_exit = 32;
# lxc-attach can exit 1 while its command runs on. Then the job's own report, or the end of its output, says when.
sub is_running { return !defined $status || $status == 1 << 8 && !exists $report{status} }
while (is_running() || $reads_after_exit--) {
    vec(my $readable = "", fileno $output, 1) = 1;
    if (select($readable, undef, undef, is_running() ? 0.1 : 0) > 0) {
        last if !sysread $output, $pending, $CHUNK, length $pending;
        log_text(take_lines());
    } elsif (!is_running()) {
        last;
    }
    $status = $? if !defined $status && waitpid($child, WNOHANG) > 0;
}
$status //= do { waitpid $child, 0; $? };
log_text(clean("$pending\n"));
$report{exit} = $status & 127 ? 128 + ($status & 127) : $status >> 8;
syswrite $log, "[END] {" . join(",", map { qq("$_":") . $report{$_} =~ s/(["\\])/\\$1/gr . '"' } sort keys %report) . "}\n";
close $log;
# A daemon that a step left running may still write here, and would die of a closed pipe.
1 while sysread $output, $pending, $CHUNK;

sub clean {
    my ($text) = @_;
    $text =~ s/\e\[[0-9;?]*[A-Za-z]//g;
    $text =~ s/$secret/[secret]/g if $secret;
    $text =~ tr/\r/\n/;
    $text =~ tr/\x00-\x08\x0b-\x1f\x7f//d;
    return $text;
}

# Whole lines only, so that no secret is cut in two. An endless line is broken, short of what may begin a secret.
sub take_lines {
    my $end = rindex $pending, "\n";
    return clean(substr $pending, 0, $end + 1, "") if $end >= 0;
    return "" if length $pending < $CHUNK + $longest_secret;
    $pending = clean($pending);
    my $length = length($pending) - $longest_secret;
    return $length > 0 ? substr($pending, 0, $length, "") . "\n" : "";
}

sub log_text {
    my ($text) = @_;
    $text =~ s/^(?=\[(?:JOB|TASK|END)\])/ /mg if index($text, "[") >= 0;
    $text =~ s/^\Q$nonce\E (\w+)=(.*)\n/note($1, $2)/mge if index($text, $nonce) >= 0;
    $report{unresolved} = "yes" if grep { index($text, $_) >= 0 } @DNS_FAILURES;
    $text =~ tr/\n//s;
    $text =~ s/\A\n//;
    syswrite $log, $text;
    return if -s $log < $LOG_LIMIT;
    sysseek $log, -$LOG_KEPT, 2;
    sysread $log, my $kept, $LOG_KEPT;
    truncate $log, 0;
    syswrite $log, "[TASK] " . ($report{task} // "") . "\n(earlier output was dropped)\n" . $kept =~ s/\A.*\n//r;
}

sub note {
    my ($key, $value) = @_;
    $report{$key} = substr $value =~ tr/\t/ /r, 0, 2000;
    return $key eq "task" ? "[TASK] $report{task}\n" : "";
}
