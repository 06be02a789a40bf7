# Looks at folders of a container from the node, and never follows a link: it could lead to the node's own files.
# Arguments: an action, the container's root folder, then paths inside it.
#   inspect   prints a word for each path: absent, plain, own, files, file, or link and its place
#   claim     gives each folder's lost+found to the folder's owner
use strict;
use warnings;
use Fcntl qw(O_RDONLY O_DIRECTORY O_NOFOLLOW);

my ($action, $root, @paths) = @ARGV;

sub open_folder { return sysopen($_[0], $_[1], O_RDONLY | O_DIRECTORY | O_NOFOLLOW) }

# Changes into the folder. Gives what is in the way, or nothing.
sub enter {
    my ($path) = @_;
    chdir $root or die "cannot enter $root: $!\n";
    my $walked = "";
    for my $name (grep { length } split m{/}, $path) {
        $walked .= "/$name";
        return "link $walked" if -l $name;
        return "absent" if !-e $name;
        open_folder(my $folder, $name) or return "file";
        chdir $folder or die "cannot enter $walked: $!\n";
    }
    return;
}

sub inspect {
    opendir my $folder, "." or die "cannot list a folder: $!\n";
    while (defined(my $name = readdir $folder)) {
        return "files" if $name !~ /\A(\.\.?|lost\+found)\z/;
    }
    my ($mode, undef, $uid, $gid) = (stat ".")[2 .. 5];
    my ($root_uid, $root_gid) = (lstat "$root/etc")[4, 5];
    return ($mode & 07777) == 0755 && $uid == ($root_uid // 0) && $gid == ($root_gid // 0) ? "plain" : "own";
}

for my $path (@paths) {
    my $obstacle = enter($path);
    if ($action eq "inspect") {
        print "folder ", $obstacle // inspect(), "\n";
    } elsif (!$obstacle && open_folder(my $found, "lost+found")) {
        chown((stat ".")[4, 5], $found);
    }
}
