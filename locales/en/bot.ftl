### What the Telegram bot says. A Persian line starts with a Persian word, which sets its direction.

wording-low-data =
    Your subscription [name] has only [data] left.
    Renew it now to stay connected.
wording-low-time =
    Your subscription [name] ends in [time], on [date]. Data left: [data].
    Renew it now to stay connected.
wording-out-of-data =
    Your subscription [name] has run out of data.
    Renew it, and the same link works again.
wording-out-of-time =
    Your subscription [name] has ended.
    Renew it, and the same link works again.
wording-renewed =
    Your subscription [name] is renewed. Thank you!
    Data: [data]
    Time: [time]
wording-started =
    Your subscription [name] has started, and runs until [date].
    Data: [data]
reminder-support = Support and renewal: { $value }

bot-status = Status and link
bot-stop = Stop reminders
bot-refresh = Refresh
bot-renew = Renew
bot-open-panel = Open in the panel
bot-card = { $name }: { $status }
bot-left = Data: { $data }, time: { $time }
bot-row = • { $name }. { $left }
bot-yours = Your subscriptions
bot-and-more = And { $count } more. Send a subscription's link to see it.
bot-account = Account: { $value }
bot-balance = Balance: { $value }
bot-spendable = You can spend: { $value }
bot-quota = Quota left: { $value }
bot-running-out = Running out soon
bot-nobody-runs-out = Nobody runs out soon.
bot-choose-language = Choose a language.
bot-following =
    Done. You will be told before this subscription runs out.
    Its status: /status
    Another language: /language
    No more reminders: /stop
bot-linked =
    This chat is linked to your login, and your notices will come here.
    How things stand: /status
bot-stopped = You will hear no more of this subscription. To start again, send its link.
bot-stopped-all = You follow no subscription here now. To start again, send a subscription's link.
bot-dead-link = This link or code no longer works. Ask for a new one.
bot-stranger =
    Send me your subscription's link, and I will tell you before it runs out.
    Another language: /language
