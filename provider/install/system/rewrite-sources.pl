# Gives apt's sources in a folder, of both formats, the next release's suites. Everything else in them stays as it is.
# Arguments: the folder, the old codename, the new one, and optionally a file of lines "URI SUITE". With that, only the
# sources in it are changed, and the others are printed.
use strict;
use warnings;

my ($folder, $old, $new, $offers) = @ARGV;

sub without_password { return $_[0] =~ s{(?<=//)[^/]*@}{}r }

# apt spells an address with other slashes and escapes than its source does.
sub key { return without_password($_[0]) =~ s/%([0-9a-f]{2})/chr hex $1/gier =~ tr{/}{}dr . " " . $_[1] =~ tr{/}{}dr }

sub slurp {
    open my $handle, "<", $_[0] or die "$_[0]: $!\n";
    local $/;
    return <$handle> // "";
}

my %is_offered = map { key(split(" ", "$_ ", 3)) => 1 } split /\n/, defined $offers ? slurp($offers) : "";
my %is_told;

sub next_suite {
    my ($suite, @uris) = @_;
    my $next = $suite =~ s/(?<![a-z])\Q$old\E(?![a-z])/$new/r;
    my @lacking = defined $offers && $next ne $suite ? grep { !$is_offered{ key($_, $next) } } @uris : ();
    print "$_\n" for grep { !$is_told{$_}++ } map { without_password($_) . " $suite" } @lacking;
    return @lacking ? $suite : $next;
}

sub rewrite_lines {
    return $_[0] =~ s/^(\h*deb(?:-src)?\h+(?:\[[^\]]*\]\h*)?+(\S+)\h+)(\S+)/my ($start, $uri) = ($1, $2); $start . next_suite("$3", $uri)/gmer;
}

sub rewrite_stanza {
    my ($stanza) = @_;
    return $stanza if $stanza =~ /^Enabled:\h*(no|false|0)\b/im;
    my $value = qr/.*(?:\n\h.*)*/;
    my @uris = split " ", ($stanza =~ /^URIs:($value)/im)[0] // "";
    my $rewrite = sub { $_[0] =~ s/(\S+)/next_suite("$1", @uris)/ger };
    return $stanza =~ s/^Suites:\K($value)/$rewrite->("$1")/imer;
}

for my $path (grep { -f } "$folder/sources.list", glob "$folder/sources.list.d/*.{list,sources}") {
    my $text = slurp($path);
    my $result = $path =~ /\.sources$/ ? join "", map { rewrite_stanza($_) } split /(\n\h*\r?\n)/, $text : rewrite_lines($text);
    next if $result eq $text;
    open my $handle, ">", $path or die "$path: $!\n";
    print {$handle} $result;
    close $handle or die "$path: $!\n";
}
