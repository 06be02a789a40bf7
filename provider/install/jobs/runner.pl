# Runs a job detached on the node, so that it outlives the connection, and logs its output: redacted and bounded.
# Arguments: the log, the nonce of the job's reports, then the command.
# Standard input: the secrets, each ended by a NUL, and one more NUL; then what the command is to read.
# Prints "started", or "busy" if a job holds the log already.
use strict;
use warnings;
use Fcntl qw(:flock);
use POSIX qw(setsid WNOHANG);

my $LOG_LIMIT = 8 << 20;
my $LOG_KEPT = 1 << 20;
my $CHUNK = 64 << 10;
my ($SHORTEST, $PIECE) = (4, 32);
# The values of all other reports are the job's own words, which a secret may happen to hold too.
my %MAY_QUOTE_SECRET = map { $_ => 1 } qw(task command problem remedy notice);
my @DNS_FAILURES = ("Temporary failure resolving", "Temporary failure in name resolution", "Could not resolve");

my ($path, $nonce, @command) = @ARGV;
my (%is_piece, %lengths);
{
    local $/ = "\0";
    while (defined(my $secret = <STDIN>)) {
        chomp $secret;
        last if $secret eq "";
        add_secret(clean($secret));
    }
}
my $input = do { local $/; <STDIN> };
my $may_begin_piece = start_pattern();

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
# How many bytes at the start of $pending belong to a secret that began before it.
my $overhang = 0;
my $reads_after_exit = 32;
# lxc-attach can exit 1 while its command runs on. Then the job's own report, or the end of its output, says when.
sub is_running { return !defined $status || $status == 1 << 8 && !exists $report{status} }
while (is_running() || $reads_after_exit--) {
    vec(my $readable = "", fileno $output, 1) = 1;
    if (select($readable, undef, undef, is_running() ? 0.1 : 0) > 0) {
        last if !sysread $output, $pending, $CHUNK, length $pending;
        log_pending();
    } elsif (!is_running()) {
        last;
    }
    $status = $? if !defined $status && waitpid($child, WNOHANG) > 0;
}
$status //= do { waitpid $child, 0; $? };
$pending .= "\n";
log_pending();
$report{exit} = $status & 127 ? 128 + ($status & 127) : $status >> 8;
syswrite $log, "[END] {" . join(",", map { qq("$_":") . $report{$_} =~ s/(["\\])/\\$1/gr . '"' } sort keys %report) . "}\n";
close $log;
# A daemon that a step left running may still write here, and would die of a closed pipe.
1 while sysread $output, $pending, $CHUNK;

sub clean {
    my ($text) = @_;
    $text =~ s/\e\[[0-9;?]*[A-Za-z]//g;
    $text =~ tr/\r/\n/;
    $text =~ tr/\x00-\x08\x0b-\x1f\x7f//d;
    return $text;
}

# As in errors/text-finder.ts: short pieces, looked up by how they begin, bound the work at each byte of output.
sub add_secret {
    my ($secret) = @_;
    my $length = length $secret;
    return if $length < $SHORTEST;
    my $size = $length < $PIECE ? $length : $PIECE;
    for (my $at = 0; $at < $length; $at += $size) {
        my $piece = substr $secret, $at + $size > $length ? -$size : $at, $size;
        $is_piece{$piece} = undef;
        $lengths{ substr $piece, 0, $SHORTEST }{$size} = undef;
    }
}

# Lets Perl's own search skip most of the output: for each of a piece's first bytes, the class of those that occur there.
sub start_pattern {
    return if !%lengths;
    my $pattern = "";
    for my $at (0 .. $SHORTEST - 1) {
        my %bytes;
        $bytes{ substr $_, $at, 1 } = undef for keys %lengths;
        $pattern .= "[" . join("", map { sprintf "\\x%02x", ord } keys %bytes) . "]";
    }
    return qr/$pattern/;
}

# Gives the text up to $end with its secrets masked, and notes how far the last of them reaches beyond.
sub redact {
    my ($text, $end) = @_;
    $end //= length $text;
    return substr $text, 0, $end if !$may_begin_piece;
    my ($result, $done) = ($overhang ? "[secret]" : "", $overhang);
    while ($text =~ /$may_begin_piece/g) {
        my $at = pos($text) - $SHORTEST;
        last if $at >= $end;
        pos($text) = $at + 1;
        for my $size (keys %{ $lengths{ substr $text, $at, $SHORTEST } // next }) {
            next if $at + $size > length $text || !exists $is_piece{ substr $text, $at, $size };
            $result .= substr($text, $done, $at - $done) . "[secret]" if $at > $done || !$done;
            $done = $at + $size if $at + $size > $done;
        }
    }
    $overhang = $done > $end ? $done - $end : 0;
    return $overhang ? $result : $result . substr $text, $done, $end - $done;
}

# Whole lines only, so that no report is cut in two. An endless line is broken, short of what may begin a piece.
sub log_pending {
    my $end = rindex $pending, "\n";
    return log_lines(clean(substr $pending, 0, $end + 1, "")) if $end >= 0;
    return if length $pending < $CHUNK;
    $pending = clean($pending);
    $end = length($pending) - $PIECE;
    return if $end <= 0;
    append(for_log($pending, $end));
    $pending = substr $pending, $end;
}

# Reports are taken out before anything is masked, so that no secret can spoil one.
sub log_lines {
    my ($text) = @_;
    my ($output, @rest) = index($text, $nonce) < 0 ? $text : split /^\Q$nonce\E (\w+)=(.*)\n/m, $text, -1;
    my $logged = for_log($output);
    while (my ($key, $value, $after) = splice @rest, 0, 3) {
        $logged .= note($key, $value) . for_log($after);
    }
    append($logged);
}

sub for_log {
    my ($output, $end) = @_;
    $report{unresolved} = "yes" if grep { index($output, $_) >= 0 } @DNS_FAILURES;
    my $text = redact($output, $end);
    $text =~ s/^(?=\[(?:JOB|TASK|END)\])/ /mg if index($text, "[") >= 0;
    # A mask may have covered the last line break.
    return $text =~ /[^\n]\z/ ? "$text\n" : $text;
}

sub append {
    my ($text) = @_;
    $text =~ tr/\n//s;
    $text =~ s/\A\n//;
    syswrite $log, $text;
    return if -s $log < $LOG_LIMIT;
    sysseek $log, -$LOG_KEPT, 2;
    sysread $log, my ($kept), $LOG_KEPT;
    truncate $log, 0;
    syswrite $log, "[TASK] " . ($report{task} // "") . "\n(earlier output was dropped)\n" . $kept =~ s/\A.*\n//r;
}

sub note {
    my ($key, $value) = @_;
    $value = redact($value) if $MAY_QUOTE_SECRET{$key};
    $value = substr $value =~ tr/\t/ /r, 0, 2000;
    # Each task may have words for the user.
    $value = substr "$report{notice}\\n$value", 0, 8000 if $key eq "notice" && exists $report{notice};
    $report{$key} = $value;
    return $key eq "task" ? "[TASK] $report{task}\n" : "";
}
