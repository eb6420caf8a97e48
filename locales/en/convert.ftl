### Reading share links and writing profiles. No text quotes a link, which holds a password.

convert-no-links = No links were found. Give links such as vless, vmess, trojan, ss or hysteria2, one on each line, or a base64 subscription.
convert-address = That is a web address, and addresses are not fetched. Open it yourself and give the links it holds.
convert-too-many = There are more than { $most } links. Convert them in parts.
convert-too-large = The text is larger than { $most } MiB. Convert it in parts.
convert-nothing-left = No link is left that this format can carry. Try another app or format.
convert-left-out = Link { $number } was left out: { $why }
convert-left-out-named = Link { $number } ({ $name }) was left out: { $why }
convert-kept-in-part = Link { $number } was kept. { $why }
convert-kept-in-part-named = Link { $number } ({ $name }) was kept. { $why }
convert-not-carried = Parameters that were not carried: { $names }.
convert-kept-in-part-count = { $value_n ->
    [one] One config was kept without some of its parameters
   *[other] { $value } configs were kept without some of their parameters
}

convert-cannot-carry = { $format } cannot carry { $what }.
convert-cannot-quote = Its password, path or host has a character that { $format } cannot hold, such as a comma or a quotation mark.
convert-one-server = { $format } holds only one server.
convert-without-tls = { $what } without TLS
convert-text-id = an id that is not a UUID
convert-grpc-path = a gRPC service name that starts with /
convert-vless-encryption = this VLESS encryption
convert-plugin = this Shadowsocks plugin
convert-pin = a pinned certificate
convert-several-pins = more than one pinned certificate
convert-certificate-name = this check of the certificate's name (vcn)
convert-mask = this final mask (fm)

direct-list-bad-entry = “{ $entry }” is neither a domain such as example.com, an ending such as .ir, nor a two-letter country code such as ir.
direct-list-unknown-country = “{ $entry }” is not a country code. For the domains that end in it, put a dot in front.
direct-list-too-long = The list has more than { $most } entries.

link-not-a-link = It is not a link.
link-scheme = It is not a vless, vmess, trojan or ss link.
link-unknown-scheme = It is not a vless, vmess, trojan, ss, hysteria2, tuic or wireguard link.
link-damaged = It is damaged or cut short. Copy it again.
link-no-credential = It has no id or password.
link-id = Its id is neither a UUID nor text of up to 30 bytes.
link-host = Its server is not a host name or an IP address.
link-port = It has no port from 1 to 65535.
link-cipher = Its cipher is unknown.
link-key-length = Its cipher needs a base64 key of { $bytes } bytes.
link-transport = Its transport is unknown.
link-security = Its security is not none, tls or reality.
link-flow = Its flow is not xtls-rprx-vision.
link-reality-transport = Reality does not work over { $transport }.
link-reality-key = Its Reality public key is missing or damaged.
link-reality-short-id = Its Reality short id is not an even number of hex digits, up to 16.
link-obfs = Its obfuscation is unknown or incomplete.
link-pin = Its certificate pin is not a SHA-256 hash.
link-ech = Its ECH setting holds neither valid keys nor a DNS server to ask for them.
link-trojan-encryption = It puts Shadowsocks inside trojan, which only Trojan-Go can do.
link-tuic-login = It lacks the UUID and the password that TUIC 5 needs.
link-wireguard-key = One of its WireGuard keys is missing or damaged.
link-wireguard-address = Its address inside the tunnel is missing or damaged.
