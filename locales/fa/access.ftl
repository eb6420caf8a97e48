### Setting up, logging in, and settings.
### Model-written, and not yet read by a native speaker.

log-in = ورود
log-out = خروج
password = گذرواژه
password-again = تکرار گذرواژه
password-current = گذرواژهٔ فعلی
password-new = گذرواژهٔ جدید
password-hint = دست‌کم ۸ کاراکتر.
passwords-differ = دو گذرواژه یکسان نیستند.
change-password = تغییر گذرواژه
password-changed = گذرواژه تغییر کرد و از دستگاه‌های دیگر خارج شدید.
account = حساب شما

not-set-up = این پنل هنوز مدیر ندارد. لینک راه‌اندازی را که کمکی هنگام اجرا چاپ کرده است باز کنید.
setup-title = به کمکی خوش آمدید
setup-about = حساب مدیر را بسازید. در گام بعد سرور مرزبان را وصل می‌کنید.
setup-submit = راه‌اندازی پنل
setup-link-spent = این لینک راه‌اندازی استفاده شده یا نادرست است. اگر پنل راه‌اندازی شده وارد شوید؛ وگرنه کمکی را دوباره اجرا کنید تا لینک تازه بدهد.

language = زبان پنل
time-zone = منطقهٔ زمانی
currency = واحد پول
currency-hint = قیمت‌ها تبدیل نمی‌شوند و پس از اولین تراکنش قابل تغییر نیست.
currency-other = واحد دیگر…
currency-name = نام واحد
currency-decimals = تعداد رقم اعشار
currency-is = واحد پول { $value } است و چون تراکنش ثبت شده، قابل تغییر نیست.
api-document = سند OpenAPI
rules = تمدید، بازگشت وجه و بدهی
leftover = در تمدید زودهنگام
leftover-carry = باقی‌مانده منتقل شود
leftover-replace = باقی‌مانده از بین برود
refunds = در حذف سرویس
refunds-unused-share = سهم استفاده‌نشده برگردد
refunds-if-unused = فقط اگر اصلاً استفاده نشده برگردد
refunds-none = چیزی برنگردد
refunds-hint = سهم، کمترینِ نسبت حجم و زمان باقی‌مانده است. سرویس بدون مصرفی که در انتظار اتصال یا کمتر از یک‌روزه باشد کامل برمی‌گردد.
grace = مهلت پرداخت
grace-hint = فاصلهٔ پایان اعتبار یا تعلیق نماینده تا غیرفعال شدن سرویس‌هایش.
unit-hours = ساعت
