// GitHub's releases as the fixture library asks for them, served inside a lab container. It also works as a proxy.
import * as lab from "./lab";

const SERVER = String.raw`
  my $server = IO::Socket::INET->new(LocalAddr => "127.0.0.1:80", Listen => 5, ReuseAddr => 1) or die;
  exit if fork;
  while (my $client = $server->accept) {
    my ($path) = <$client> =~ m{(/repos/\S+)};
    1 while <$client> =~ /\S/;
    my $status = -e "/srv/github/status" ? qx(cat /srv/github/status) + 0 : -f "/srv/github$path" ? 200 : 404;
    print $client "HTTP/1.0 $status -\r\n\r\n", $status == 200 ? qx(cat /srv/github$path) : "";
  }`;

export class GuestGitHub {
  static readonly PROXY = "http://127.0.0.1:80";

  constructor(private readonly ctid: number) {}

  start(): void {
    lab.inGuest(this.ctid, "perl -MIO::Socket::INET &>/dev/null", SERVER);
  }

  reset({ resolves = true } = {}): void {
    lab.inGuest(this.ctid, "rm -rf /srv/github; mkdir /srv/github; sed -i /api.github.com/d /etc/hosts");
    if (resolves) lab.inGuest(this.ctid, "echo 127.0.0.1 api.github.com >>/etc/hosts");
  }

  /** The last tag becomes the latest. */
  release(repo: string, ...tags: string[]): void {
    const files = tags.map((tag) => `echo ${tag} | tee ${tag} >latest`).join("; ");
    lab.inGuest(this.ctid, `mkdir -p /srv/github/repos/${repo}/releases && cd "$_" && { ${files}; }`);
  }

  answerAllWith(status: number): void {
    lab.inGuest(this.ctid, `echo ${status} >/srv/github/status`);
  }
}
