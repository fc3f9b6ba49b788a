#!/usr/bin/env bash
# lighttpd.sh PROGRAM TREE: serves files, listings, scripts and WebDAV over a Unix socket, directly
# and through its own proxy, and then shuts down.
set -euo pipefail
lighttpd=$1 tree=$2 here=$(dirname "$0")

mkdir -p www/{files,private,dav} uploads
cp "$tree"/{README,NEWS,COPYING} www/files
echo '<p>Welcome</p>' >www/index.html
echo secret | tee www/private/note.txt >www/hidden.inc
echo '<!--#set var="x" value="1" --><!--#echo var="x" --><!--#include file="index.html" -->' \
  >www/page.shtml
printf '%s\n' 'printf "Content-Type: text/plain\r\n\r\n"' cat >www/echo.sh
echo 'tester:password' >users

# A socket's path must be absolute, or lighttpd takes it for the name of a host.
cat >lighttpd.conf <<'END'
server.modules = (
  "mod_access", "mod_auth", "mod_authn_file", "mod_extforward", "mod_setenv", "mod_alias",
  "mod_expire", "mod_status", "mod_proxy", "mod_webdav", "mod_ssi", "mod_cgi", "mod_accesslog"
)
server.bind = var.CWD + "/front.sock"
server.document-root = var.CWD + "/www"
server.upload-dirs = (var.CWD + "/uploads")
server.errorlog = var.CWD + "/error.log"
accesslog.filename = var.CWD + "/access.log"
mimetype.assign = (".html" => "text/html", ".shtml" => "text/html", "" => "text/plain")
index-file.names = ("index.html")
dir-listing.activate = "enable"
url.access-deny = (".inc")
alias.url = ("/other/" => var.CWD + "/www/files/")
expire.url = ("/files/" => "access plus 1 hours")
setenv.add-response-header = ("X-Workload" => "yes")
status.status-url = "/status"
status.config-url = "/config"
ssi.extension = (".shtml")
cgi.assign = (".sh" => "/bin/sh")
auth.backend = "plain"
auth.backend.plain.userfile = var.CWD + "/users"
auth.require = ("/private/" => ("method" => "basic", "realm" => "test", "require" => "valid-user"))
$HTTP["host"] == "direct" {
  extforward.forwarder = ("all" => "trust")
}
$HTTP["url"] =^ "/dav/" {
  webdav.activate = "enable"
}
$SERVER["socket"] == var.CWD + "/back.sock" {
  server.tag = "back"
}
else $HTTP["host"] == "proxied" {
  proxy.server = ("" => (("socket" => var.CWD + "/back.sock")))
}
END

"$lighttpd" -p -f lighttpd.conf >printed.conf
"$lighttpd" -D -f lighttpd.conf &
trap 'cat error.log >&2 || true; kill $!' EXIT
python3 "$here/lighttpd_client.py" front.sock
kill -INT $!
wait $!
trap - EXIT
