### Why nothing was done. The API gives these keys as `code`, so a released key keeps its name.
### Model-written, and not yet read by a native speaker.

## A typed value

invalid-required = این قسمت را پر کنید.
invalid-number = یک عدد وارد کنید.
invalid-not-whole = یک عدد صحیح و بدون ممیز وارد کنید.
invalid-ambiguous = این عدد را دو جور می‌شود خواند. هزارها را بدون نقطه بنویسید یا رقم اعشار کمتری بگذارید.
invalid-too-precise = حداکثر { $most } رقم اعشار بنویسید.
invalid-negative = این عدد نمی‌تواند منفی باشد.
invalid-zero = عددی بزرگ‌تر از صفر وارد کنید.
invalid-too-small = دست‌کم { $least } وارد کنید.
invalid-too-large = حداکثر { $most } وارد کنید.
invalid-too-short = دست‌کم { $least } کاراکتر بنویسید.
invalid-too-long = حداکثر { $most } کاراکتر بنویسید.
invalid-control-character = این متن کاراکتر پنهان یا شکست خط دارد. آن را دوباره تایپ کنید.
invalid-choice = این مقدار جزو گزینه‌ها نیست.
invalid-address = نشانی را با https یا http شروع کنید و نام کاربری و گذرواژه در آن نگذارید.
invalid-proxy = نشانی پروکسی باید با http، https، socks5 یا socks5h شروع شود.
invalid-certificate = گواهی را با قالب PEM، از خط BEGIN تا خط END و بدون کلید خصوصی وارد کنید.
invalid-time-zone = منطقهٔ زمانی را مانند Asia/Tehran وارد کنید.
invalid-username-characters = فقط حروف انگلیسی، عدد، زیرخط، خط تیره، نقطه و @ مجاز است، بدون فاصله.
invalid-username-start = سه کاراکتر اول نام باید حرف انگلیسی، عدد یا زیرخط باشد.
name-taken = این نام قبلاً استفاده شده است.

## A request

not-found = چیزی در این نشانی پیدا نشد.
forbidden = حساب شما اجازهٔ این کار را ندارد.
wrong-method = این نشانی چنین درخواستی را نمی‌پذیرد.
internal-error = مشکلی در سمت ما پیش آمد. می‌توانید همین درخواست را دوباره بفرستید؛ مبلغی دو بار کسر نمی‌شود.
body-too-large = درخواست از سقف { $kib } کیلوبایت بزرگ‌تر است.
body-cut-off = درخواست کامل نرسید. دوباره بفرستید.
query-broken = پارامترهای نشانی خوانده نشد.
json-broken = این JSON معتبر نیست: خط { $line }، ستون { $column } را ببینید.
json-not-object = یک شیء JSON بفرستید.
json-unknown-field = چنین فیلدی وجود ندارد.
json-wrong-type = مقدار مورد انتظار: { $expected }
key-required = سرآیند Idempotency-Key را بفرستید تا تکرار این درخواست دوباره پولی جابه‌جا نکند.
key-reused = این درخواست قبلاً با محتوای دیگری انجام شده است. کار تازه‌ای انجام نشد.
webhook-secret-wrong = رمز یا امضای وب‌هوک فرستاده نشده یا نادرست است.

## Logging in

token-wrong = یک توکن معتبر در سرآیند Authorization بفرستید.
login-wrong = نام کاربری یا گذرواژه نادرست است.
login-throttled = تلاش‌های ناموفق زیاد بود. { $minutes } دقیقهٔ دیگر دوباره امتحان کنید.
login-name-taken = شخص دیگری با این نام کاربری وارد می‌شود.
password-wrong = گذرواژهٔ فعلی نادرست است.

## Selling

short-of-money = موجودی کافی نیست: { $missing } کم است.
short-of-quota = سهمیه کافی نیست: { $missing } کم است.
short-unlimited = با سهمیهٔ محدود نمی‌شود حجم نامحدود فروخت.
subscriber-cap = با این فروش از سقف { $cap } سرویس خود می‌گذرید.
username-taken = این نام کاربری قبلاً ثبت شده است. نام دیگری انتخاب کنید.
plan-not-offered = این محصول برای فروش نیست. محصول دیگری انتخاب کنید.
custom-not-offered = روی این سرور حجم دلخواه فروخته نمی‌شود.
plan-or-size = یا فقط plan_id را بفرستید، یا server_id و data_gb و days را.
confirm-price = قیمت { $size } برابر { $price } است. برای تأیید، دوباره دکمهٔ خرید را بزنید.
offer-changed = قیمت جدید: { $price } برای { $size }. مبلغی کسر نشد. اگر می‌پذیرید دوباره تأیید کنید.
order-finished = این سفارش قبلاً به پایان رسیده است.
trouble-vanished = کاربر پیش از پایان سفارش در مرزبان حذف شد.
trouble-cancelled = سفارش لغو شد.
trouble-server = سرور پاسخ نمی‌دهد.

## Wallets and prices

amount-or-quota = یکی از amount یا quota_gb را بفرستید.
deduction-too-large = حداکثر { $most } را می‌شود کسر کرد.
no-quota-to-deduct = این نماینده سهمیه‌ای ندارد که از آن کسر شود.
already-reversed = این تراکنش قبلاً برگشت خورده است.
currency-fixed = پس از اولین تراکنش، واحد پول قابل تغییر نیست.
plan-name-taken = این سرور محصولی به نام { $name } دارد.
plan-server-fixed = محصول را نمی‌شود به سرور دیگری برد.
first-use-needs-days = محصولی که از اولین اتصال شروع می‌شود باید مدت داشته باشد.
latest-start-needs-first-use = مهلت شروع فقط برای محصولی است که از اولین اتصال شروع می‌شود.
rate-free = با دو صفر، هر حجمی رایگان می‌شود. برای هر گیگ یا هر روز قیمتی بگذارید.
tier-in-use = نمایندگانی در این سطح هستند. اول سطح آن‌ها را عوض کنید.

## Servers

server-url-taken = این سرور قبلاً وصل شده است.
server-in-use = روی این سرور سفارش ثبت شده و حذف نمی‌شود. به‌جای آن محصولاتش را بایگانی کنید.
inbound-missing = سرور اینباند یا پروتکلی به نام { $name } ندارد.
inbounds-none = سرور هیچ اینباندی ندارد.
fault-address = اتصال به این نشانی برقرار نشد. دامنه، پورت و فایروال را بررسی کنید.
fault-proxy = اتصال از راه پروکسی برقرار نشد. پروکسی و دسترسی آن به سرور را بررسی کنید.
fault-tls = اتصال TLS برقرار نشد ({ $detail }). اگر سرور CA اختصاصی دارد گواهی آن را وارد کنید و اگر TLS ندارد از http استفاده کنید.
fault-password = مرزبان این نام کاربری و گذرواژه را نپذیرفت.
fault-not-sudo = این ادمین مرزبان دسترسی sudo ندارد.
fault-not-marzban = در این نشانی چیزی غیر از مرزبان پاسخ می‌دهد (کد { $status }).
fault-refused = مرزبان نپذیرفت: { $detail }
fault-timeout = مرزبان به‌موقع پاسخ نداد.
fault-server-error = مرزبان با خطا پاسخ داد (کد { $status }).
fault-broken-reply = پاسخ ناقص بود یا از مرزبان نبود. نشانی و نیاز آن به https را بررسی کنید.
quota-while-pending = این نماینده سفارشی در حال انجام دارد. پس از پایان آن، سهمیه را تعیین کنید.
release-needs-cancel = فقط سفارشی را که در حال لغو است می‌شود آزاد کرد.
trouble-note-changed = کاربر در مرزبان زیر نام همین نماینده هست، اما یادداشتش شناسهٔ این سفارش را ندارد. اگر یادداشت ویرایش شده، شناسهٔ سفارش را به ابتدای آن برگردانید و دوباره تلاش کنید؛ وگرنه لغو کنید.
trouble-for-operator = مدیر باید این سفارش را بررسی کند.
## Changing a subscriber

order-in-flight = سفارش دیگری برای این سرویس در حال انجام است. پس از پایان آن دوباره امتحان کنید.
username-resting = این نام همین الان حذف شده است. دو دقیقه صبر کنید یا نام دیگری انتخاب کنید.
already-queued = این سرویس یک تمدید رزروشده دارد.
nothing-queued = این سرویس تمدید رزروشده‌ای ندارد.
unlimited-needs-plan = سرویس با حجم نامحدود فقط با یک محصول تمدید می‌شود.
never-expires = این سرویس تاریخ پایان ندارد و افزودن روز اثری ندارد.
additions-not-offered = روی این سرور حجم و زمان اضافه برای شما فروخته نمی‌شود. با یک محصول تمدید کنید.
days-stretch-data = این حجم با قیمت پایین و برای مدتی کوتاه فروخته شده و زمانش را نمی‌توان بیش از دو برابر کرد. به جای آن سرویس را تمدید کنید.
plan-other-server = این محصول برای سرور دیگری است.
deleting-off = مدیر امکان حذف را برای شما بسته است. می‌توانید سرویس را غیرفعال کنید.
trial-cap = در هر { $days } حداکثر { $cap } اکانت تست می‌توانید بفروشید و این از آن بیشتر می‌شود.
trial-not-automatic = اکانت تست خودکار تمدید نمی‌شود.
short-run-out = موجودی یا سهمیهٔ شما تمام شده است. از مدیر بخواهید حساب را شارژ کند.
reseller-suspended = مدیر حساب شما را تعلیق کرده است.
trouble-not-needed = حجم یا زمان سرویس تمام نشده بود.
field-not-for-kind = این نوع سفارش چنین فیلدی ندارد.
invalid-date = یک تاریخ معتبر به صورت سال/ماه/روز وارد کنید.
dates-reversed = تاریخ پایان پیش از تاریخ شروع است.
refill-needs-limits = شارژ دوره‌ای به حجم و مدت مشخص نیاز دارد.
refill-too-much = مجموع حجم دوره‌ها از یک میلیون گیگ بیشتر می‌شود.
metered-needs-price = برای پرداخت بر اساس مصرف، قیمت هر گیگ لازم است.
move-to-same = این سرویس همین حالا متعلق به این نماینده است.
move-has-queue = این سرویس تمدید رزروشدهٔ پرداخت‌شده دارد. اول آن را شروع یا لغو کنید.
drift-changed = این مغایرت از زمان نمایش تغییر کرده است. کاری انجام نشد.
drift-has-no-price = این مغایرت قیمت ندارد. آن را بازگردانید یا بپذیرید.
adoption-not-ready = فهرست کاربران هنوز کامل نشده است.
lock-out-sudo = این ادمین sudo است؛ گذرواژهٔ آن را خودتان در مرزبان عوض کنید.
drift-in-the-past = مصرف انجام‌شده قابل بازگردانی نیست. مبلغ آن را کسر کنید یا بپذیرید.
move-is-metered = هزینهٔ این سرویس بر اساس مصرف است و آن نماینده قیمتی برای هر گیگ مصرف ندارد.
invalid-telegram-id = شناسهٔ تلگرام یک عدد است، مثل 123456789، نه نامی که با @ شروع می‌شود.
too-many-events = هر دسته حداکثر { $value } رویداد می‌تواند داشته باشد.
