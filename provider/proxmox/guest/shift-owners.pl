# Gives the files below the working directory other owners. Arguments: shifts such as u:101000:1500:1.
# The container is stopped, so no file changes meanwhile. No link is followed.
use strict;
use warnings;
use File::Find qw(find);
use POSIX qw(lchown);
require "syscall.ph";

my @shifts = map { [split /:/] } @ARGV;
my %ACL_TYPES = (2 => "u", 8 => "g");

sub shifted {
    my ($type, $id) = @_;
    my ($shift) = grep { $_->[0] eq $type && $id >= $_->[1] && $id < $_->[1] + $_->[3] } @shifts;
    return $shift ? $id - $shift->[1] + $shift->[2] : $id;
}

my $buffer = "\0" x 65536;

# `syscall` would pass a name that has been used as a number as that number.
sub attribute {
    my ($file, $name) = map { "$_" } @_;
    my $length = syscall(SYS_lgetxattr(), $file, $name, $buffer, length $buffer);
    return $length > 0 ? substr($buffer, 0, $length) : undef;
}

sub set_attribute {
    my ($file, $name, $value) = map { "$_" } @_;
    syscall(SYS_lsetxattr(), $file, $name, $value, length $value, 0) == 0
        or die "cannot keep $name of $File::Find::name: $!\n";
}

# A version, then a tag, permissions and an ID for each entry, in the order of tags and IDs.
sub shifted_acl {
    my ($version, @entries) = unpack "a4 (a8)*", $_[0];
    @entries = map { [unpack "vvV", $_] } @entries;
    $_->[2] = shifted($ACL_TYPES{ $_->[0] }, $_->[2]) for grep { $ACL_TYPES{ $_->[0] } } @entries;
    return join "", $version, map { pack "vvV", @$_ } sort { $a->[0] <=> $b->[0] || $a->[2] <=> $b->[2] } @entries;
}

# Those that were set inside a container end with the ID of its root.
sub shifted_capabilities {
    my ($sets, $root) = unpack "a20 V", $_[0];
    return defined $root ? pack("a20 V", $sets, shifted("u", $root)) : $_[0];
}

find(sub {
    my ($mode, $uid, $gid) = (lstat)[2, 4, 5];
    my $is_link = -l _;
    my $capabilities = -f _ ? attribute($_, "security.capability") : undef;
    my @owner = (shifted("u", $uid), shifted("g", $gid));
    my $has_new_owner = "@owner" ne "$uid $gid";
    if ($has_new_owner) {
        lchown($owner[0], $owner[1], $_) or die "cannot change the owner of $File::Find::name: $!\n";
        # A new owner clears the setuid and setgid bits, and the capabilities.
        $is_link or chmod $mode & 07777, $_ or die "cannot keep the mode of $File::Find::name: $!\n";
    }
    if (defined $capabilities && ($has_new_owner || shifted_capabilities($capabilities) ne $capabilities)) {
        set_attribute($_, "security.capability", shifted_capabilities($capabilities));
    }
    for my $name ($is_link ? () : qw(system.posix_acl_access system.posix_acl_default)) {
        my $acl = attribute($_, $name) // next;
        set_attribute($_, $name, shifted_acl($acl)) if shifted_acl($acl) ne $acl;
    }
}, ".");
