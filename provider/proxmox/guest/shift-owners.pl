# Gives the files below the working directory other owners. Arguments: shifts such as u:101000:1500:1.
# The container is stopped, so no file changes meanwhile. No link is followed.
use strict;
use warnings;
use File::Find qw(find);
use POSIX qw(lchown);

my @shifts = map { [split /:/] } @ARGV;

sub shifted {
    my ($type, $id) = @_;
    my ($shift) = grep { $_->[0] eq $type && $id >= $_->[1] && $id < $_->[1] + $_->[3] } @shifts;
    return $shift ? $id - $shift->[1] + $shift->[2] : $id;
}

find(sub {
    my ($mode, $uid, $gid) = (lstat)[2, 4, 5];
    my @owner = (shifted("u", $uid), shifted("g", $gid));
    return if "@owner" eq "$uid $gid";
    my $is_link = -l _;
    lchown($owner[0], $owner[1], $_) or die "cannot change the owner of $File::Find::name: $!\n";
    # A new owner clears the setuid and setgid bits.
    $is_link or chmod $mode & 07777, $_ or die "cannot keep the mode of $File::Find::name: $!\n";
}, ".");
