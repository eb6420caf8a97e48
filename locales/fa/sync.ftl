### Keeping in step with Marzban: polling, drift and adoption.
### Model-written, and not yet read by a native speaker.

keeping-in-step = همگام‌سازی
last-sweep = آخرین بررسی کامل
no-sweep-yet = هنوز انجام نشده
poll-budget = سهم بررسی دوره‌ای
poll-budget-hint = از وقت مرزبان. بررسی دوره‌ای چیزهایی را که وب‌هوک جا می‌اندازد پیدا می‌کند.
broken-users = { $value } کاربر باعث خطای مرزبان می‌شود. در مرزبان اصلاح یا حذف کنید.
vanished-users = { $value } سرویس با هم ناپدید شده‌اند. بررسی کنید که نشانی مرزبان درست است و نسخهٔ پشتیبان قدیمی بازگردانده نشده است.
confirm-vanished = واقعاً حذف شده‌اند
confirm-vanished-about = هر کدام با نام بررسی می‌شود. حذف‌شده‌ها به گزارش مغایرت می‌روند و تا تصمیم شما پولی جابه‌جا نمی‌شود.
vanished-confirmed = در حال بررسی تک‌تک سرویس‌ها.

## Drift

nav-drift = مغایرت‌ها
drift-about = تغییرهایی که بیرون از پنل و مستقیم در مرزبان انجام شده است.
drift-empty = مرزبان دقیقاً با پرداخت‌ها می‌خواند. هر مغایرتی اینجا نمایش داده می‌شود.
attention-drift = { $value } مغایرت با مرزبان
filter-data = حجم
filter-time = زمان
filter-unknown = کاربران ناشناس
drift-limit-raised = افزایش حجم
drift-limit-lowered = کاهش حجم
drift-expiry-moved = تغییر تاریخ پایان
drift-usage-reset = بازنشانی مصرف
drift-reset-strategy = بازنشانی دوره‌ای
drift-next-plan = پلن بعدی
drift-deleted = حذف شده
drift-remade = دوباره ساخته شده
drift-unknown-user = ساخته‌شده در مرزبان
drift-was-unlimited = نامحدود بود
drift-expiry-unmeasured = نوع مدت (تاریخ، انتظار اتصال یا نامحدود) عوض شده
drift-hours-later = کمتر از یک روز دیرتر
drift-hours-earlier = کمتر از یک روز زودتر
drift-charge = کسر { $value }
drift-refund = بازپرداخت { $value }
drift-revert = بازگردانی
drift-accept = پذیرش رایگان
drift-revert-limit-raised = بازگردانی، حجم پرداخت‌شده را برمی‌گرداند.
drift-revert-limit-lowered = بازگردانی، حجم پرداخت‌شده را برمی‌گرداند.
drift-revert-expiry-moved = بازگردانی، زمان پرداخت‌شده را برمی‌گرداند.
drift-revert-usage-reset = بازگردانی، همین مقدار را از حجم کم می‌کند.
drift-revert-reset-strategy = بازگردانی، بازنشانی دوره‌ای را خاموش می‌کند.
drift-revert-next-plan = بازگردانی آن را حذف می‌کند؛ وگرنه به تمدید رزروشده تبدیل می‌شود.
drift-revert-deleted = بازگردانی، کاربر را با باقی‌ماندهٔ قبلی و لینک جدید دوباره می‌سازد.
drift-revert-remade = بازگردانی، کاربر جدید را تحویل می‌گیرد و باقی‌ماندهٔ قبلی را به او می‌دهد.
drift-revert-unknown-user = بازگردانی، کاربر را حذف می‌کند؛ وگرنه به سرویس تبدیل می‌شود.
drift-done-charge = در کیف پول نماینده تسویه شد.
drift-done-revert = بازگردانی شد.
drift-done-accept = پذیرفته شد.
drift-gone = این مغایرت قبلاً برطرف شده است.
drift-policy = وقتی مرزبان با پرداخت‌ها مغایرت دارد
drift-policy-hint = پس از دو دقیقه اعمال می‌شود. کاربرانی که مستقیم یا دوباره ساخته شده‌اند همیشه منتظر تصمیم شما می‌مانند.
drift-policy-ask = از من بپرس
drift-policy-charge = کسر یا بازگشت وجه
drift-policy-revert = بازگردانی
drift-policy-accept = پذیرش رایگان

## Adoption

adopt = افزودن کاربران موجود
adopt-about = کاربرانی را که از قبل در { $value } هستند رایگان به یک نماینده بدهید. یادداشت‌ها و لینک‌ها حفظ می‌شوند.
adopt-from = کاربران این ادمین مرزبان
adopt-to = برای این نماینده
no-owner = (بدون مالک)
adopt-preview = ابتدا کاربران را نشان بده
adopt-confirm = افزودن { $value } کاربر
adoptions-earlier = دفعات قبل
adoption-of = از { $value } به { $other }
adoption-listing = در حال دریافت فهرست کاربران…
adoption-ready = منتظر تأیید شما. هنوز چیزی تغییر نکرده است.
adoption-running = در حال افزودن. می‌توانید این صفحه را ببندید.
adoption-finished = پایان یافت
adoption-started = افزودن کاربران شروع شد.
adoption-found = پیدا شده
adoption-adopted = اضافه شده
filter-skipped = از قبل سرویس بوده
adoption-empty = تا اینجا کاربری پیدا نشده است.
lock-out = تغییر گذرواژهٔ ادمین قبلی
lock-out-about = هر کس آن را بداند هنوز می‌تواند بدون پرداخت در مرزبان کاربر بسازد. با این کار گذرواژه‌ای تصادفی گذاشته می‌شود که کسی نمی‌داند.
locked-out = ادمین قبلی دیگر نمی‌تواند وارد مرزبان شود.
drift-unpaid-use = مصرف پرداخت‌نشده
drift-revert-unpaid-use = مشتری این مقدار را با یک تغییر قبلی مصرف کرده و قابل بازگردانی نیست.
drift-unpriced = قیمت ندارد: نامحدود یا غیرقابل اندازه‌گیری است، یا سرور نرخ ندارد.
drift-accept-loss = پذیرش بدون بازپرداخت
