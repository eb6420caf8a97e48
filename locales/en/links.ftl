nav-brand = Your brand
nav-domains = Link domains
nav-convert = Converter
telegram-id = Telegram id
customer-page = Customer's page
dead-link = This link does not work
dead-link-about = It may have been replaced, or not copied whole. Ask your seller for the new one.
out-of = of { $value }
used-so-far = { $value } used
time-left-label = Time left
time-is-up = Ended
hours = { $value_n ->
    [one] { $value } hour
   *[other] { $value } hours
}
renewal-waits = Your next period is paid for, and starts when this one runs out.
customer-limited = Your data has run out. Ask your seller to renew it. This link stays the same.
customer-expired = Your time has run out. Ask your seller to renew it. This link stays the same.
customer-disabled = This subscription is switched off. Ask your seller about it.
figures-from = Last updated { $value }.
add-to-app = Add it to your app
add-to-app-about = Install one of these, then tap its name. For any other, copy the link below.
device = Device
keep-link-private = Whoever has it can use your data.
other-formats = Links for a particular format
configs-left-out = { $value_n ->
    [one] One config is left out
   *[other] { $value } configs are left out
}
support-and-renewal = Support and renewal
brand-about = What your customers see on their page and in their apps.
see-as-customer = See it as a customer
colour = Colour
invalid-colour = Enter a colour as six hex digits, such as #0b7268.
support-contact = Support contact
support-contact-hint = A Telegram @name, a phone number, an email address or a web address.
invalid-support = Enter a Telegram name with its @, a phone number, an email address or a web address.
page-language = Customers' language
page-language-hint = A phone that is set to Persian gets Persian, and anyone can switch.
page-language-usual = As the panel's
logo = Logo
logo-hint = PNG, JPEG or WebP, up to 10 MiB. A square one looks best.
remove-logo = Remove the logo
not-a-picture = This is not a PNG, JPEG or WebP picture, or it is damaged.
picture-too-large = This picture is larger than the limit of 100 MiB unpacked. Make it smaller.
your-domain = Your links
your-domain-about = For a domain of your own, point it at this panel and ask your operator to add it.
domains-about = Every link works on every domain that leads here. If one is blocked, add another: only the domain in a link changes.
domains-empty = Links are handed out at the panel's own address. Add a domain to keep the two apart.
handed-out = Handed out
hand-out = Hand this one out
all-resellers = All resellers
only-links-true = Serves only links
only-links-false = Serves the panel too
only-links-choice = Serve nothing but links on it
add-domain = Add a domain
domain = Domain
domain-hint = Its DNS and its certificate must lead to this panel already.
domain-for = For
domain-added = Links are now handed out on this domain. The old ones go on working.
remove-domain = Remove
remove-domain-about = While it still leads here, its links go on working, and it serves the panel too.
invalid-domain = Enter a domain such as sub.example.com, with no path.
domain-taken = This domain is in the list already.
domain-is-the-panels = The panel is at this address, so it cannot serve only links.
customers-links = Customers' links
links-handed-out = Hand out
links-komaki = Komaki's links
links-marzban = Marzban's own links
links-hint = Marzban's own show its address and stop while it is down. Links that were handed out go on working either way.
mlkem = Offer ML-KEM to Reality (for Xray 26.9.8 and later)
converter-about = Turns config links into a profile for another app. Nothing is stored.
converter-links = Config links
converter-links-hint = vless, vmess, trojan or ss, one a line or as base64.
converter-to = Format
converter-go = Convert
converter-kept = { $value_n ->
    [one] One config
   *[other] { $value } configs
}
converter-none = None of these can be written in this format.
download = Download
attention-links-at-loopback = Customers' links will not open
links-at-loopback = They name an address that works only on this machine. Add a domain, or set KOMAKI_PUBLIC_URL.
