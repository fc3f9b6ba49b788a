# Prints the build settings in a SPEC benchmark's Spec/object.pm, which is Perl, as JSON.
use JSON::PP;

my $file = shift;
do $file;
die "$@" if $@;
my $main = exists $sources{$exename} ? $exename : $base_exe[0];
print encode_json({
    language => "$benchlang",
    sources => %sources ? $sources{$main} || [] : \@sources,
    shares => "$sources",
    flags => "$bench_flags",
    c_flags => "$bench_cflags",
    cxx_flags => "$bench_cxxflags",
});
