### Timelines, and the reasons that Komaki writes in the ledger.
### Model-written, and not yet read by a native speaker.

event-sold = فروخته شد: { $size } به مبلغ { $amount }
event-order-failed = سفارش ناموفق بود و مبلغ آن آزاد شد
event-order-retried = درخواست تلاش دوباره
event-order-cancelled = درخواست لغو
event-order-landed-late = کاربر پس از لغو سفارش در مرزبان ساخته شد
event-hold-started = شمارش روزها آغاز شد
event-became-active = فعال شد
event-became-disabled = غیرفعال شد
event-became-limited = حجم تمام شد
event-became-expired = منقضی شد
event-became-on-hold = در انتظار اتصال قرار گرفت
event-data-limit = حجم از { $from } به { $to } تغییر کرد
event-expiry = تاریخ پایان از { $from } به { $to } تغییر کرد
event-usage-reset = مصرف پس از { $used } بازنشانی شد
event-link-revoked = لینک اشتراک تغییر کرد
event-data-low = { $percent }٪ حجم مصرف شده است
event-time-low = به‌زودی، در { $expire }، تمام می‌شود
event-deleted = در مرزبان حذف شد

reason-top-up = شارژ حساب
reason-first-quota = سهمیهٔ اولیه
event-order-released = بدون بررسی مرزبان آزاد شد
event-found-again = دوباره در مرزبان پیدا شد
