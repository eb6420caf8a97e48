### Reading share links and writing profiles. No text quotes a link, which holds a password.
### Model-written, and not yet read by a native speaker.

convert-no-links = لینکی پیدا نشد. در هر خط یک لینک مثل vless، vmess، trojan، ss یا hysteria2 بگذارید، یا متن base64 اشتراک را وارد کنید.
convert-address = این نشانی وب است و نشانی‌ها دریافت نمی‌شوند. خودتان آن را باز کنید و لینک‌های داخلش را وارد کنید.
convert-too-many = تعداد لینک‌ها بیش از { $most } است. آن‌ها را در چند نوبت تبدیل کنید.
convert-too-large = حجم متن بیش از { $most } مگابایت است. آن را در چند نوبت تبدیل کنید.
convert-nothing-left = لینکی نماند که این قالب از آن پشتیبانی کند. برنامه یا قالب دیگری را امتحان کنید.
convert-left-out = لینک { $number } کنار گذاشته شد: { $why }
convert-left-out-named = لینک { $number } ({ $name }) کنار گذاشته شد: { $why }
convert-kept-in-part = لینک { $number } نگه داشته شد. { $why }
convert-kept-in-part-named = لینک { $number } ({ $name }) نگه داشته شد. { $why }
convert-not-carried = پارامترهایی که منتقل نشد: { $names }.
convert-kept-in-part-count = { $value } کانفیگ بدون بعضی از پارامترهایش نگه داشته شد

convert-cannot-carry = قالب { $format } از { $what } پشتیبانی نمی‌کند.
convert-cannot-quote = رمز، مسیر یا میزبان آن نویسه‌ای مثل ویرگول یا علامت نقل‌قول دارد که در قالب { $format } نوشتنی نیست.
convert-one-server = قالب { $format } فقط یک سرور می‌پذیرد.
convert-without-tls = { $what } بدون TLS
convert-text-id = شناسهٔ غیر UUID
convert-grpc-path = نام سرویس gRPC که با / شروع شود
convert-vless-encryption = این رمزنگاری VLESS
convert-plugin = این افزونهٔ Shadowsocks
convert-pin = گواهی پین‌شده
convert-several-pins = بیش از یک گواهی پین‌شده
convert-certificate-name = این بررسی نام گواهی (vcn)
convert-mask = این ماسک نهایی (fm)

direct-list-bad-entry = «{ $entry }» نه دامنه‌ای مثل example.com است، نه پسوندی که با نقطه شروع شود و نه کد دوحرفی کشور مثل ir.
direct-list-unknown-country = «{ $entry }» کد هیچ کشوری نیست. برای دامنه‌هایی که به آن ختم می‌شوند، پیش از آن نقطه بگذارید.
direct-list-too-long = فهرست بیش از { $most } مورد دارد.

link-not-a-link = این متن لینک نیست.
link-scheme = این لینک از نوع vless، vmess، trojan یا ss نیست.
link-unknown-scheme = این لینک از نوع vless، vmess، trojan، ss، hysteria2، tuic یا wireguard نیست.
link-damaged = لینک خراب یا ناقص است. دوباره آن را کپی کنید.
link-no-credential = لینک شناسه یا رمز ندارد.
link-id = شناسهٔ آن نه UUID است و نه متنی تا ۳۰ بایت.
link-host = سرور آن نام میزبان یا نشانی IP نیست.
link-port = لینک پورتی بین ۱ تا ۶۵۵۳۵ ندارد.
link-cipher = روش رمزنگاری آن ناشناخته است.
link-key-length = روش رمزنگاری آن کلید base64 به طول { $bytes } بایت می‌خواهد.
link-transport = روش انتقال آن ناشناخته است.
link-security = امنیت آن none، tls یا reality نیست.
link-flow = مقدار flow آن xtls-rprx-vision نیست.
link-reality-transport = امنیت Reality روی { $transport } کار نمی‌کند.
link-reality-key = کلید عمومی Reality در لینک نیست یا خراب است.
link-reality-short-id = شناسهٔ کوتاه Reality باید تعداد زوجی رقم هگز باشد، حداکثر ۱۶ رقم.
link-obfs = روش مبهم‌سازی آن ناشناخته یا ناقص است.
link-pin = پین گواهی آن هش SHA-256 نیست.
link-ech = تنظیم ECH آن نه کلید معتبر دارد و نه سرور DNS برای گرفتن کلید.
link-trojan-encryption = این لینک Shadowsocks را درون trojan می‌گذارد و فقط Trojan-Go از آن پشتیبانی می‌کند.
link-tuic-login = لینک UUID و رمزی را که TUIC 5 می‌خواهد ندارد.
link-wireguard-key = یکی از کلیدهای WireGuard در لینک نیست یا خراب است.
link-wireguard-address = نشانی داخل تونل در لینک نیست یا خراب است.
