### Notices, and the pages of the Telegram bot.



nav-notices = Notices
tab-inbox = Inbox
tab-messages = Messages
tab-texts = Texts
tab-bot = Bot
telegram = Telegram
preview = Preview
filter-yours = For you
filter-customers = Customers
filter-trouble = Trouble
filter-recovered = Recovered
filter-sent = Sent
filter-waiting = Waiting
filter-dropped = Dropped
notices-empty-operator = Nothing yet. Whatever comes to need your attention will be noted here.
notices-empty-reseller = Nothing yet. Top-ups, finished batches and customers who are running out will show here.
link-your-telegram = Get these in Telegram

notice-low-data = { $name } has { $left } left
notice-low-time = { $name } ends on { $end }
notice-out-of-data = { $name } has run out of data
notice-out-of-time = { $name } has expired
notice-renewed = { $name } was renewed
notice-started = { $name } has started
notice-digest = { $count_n ->
    [one] { $count } subscriber runs out soon
   *[other] { $count } subscribers run out soon
}
notice-top-up-money = Your wallet was topped up by { $amount }, to { $balance }
notice-top-up-bytes = Your quota was raised by { $amount }, to { $balance }
notice-low-money = Your wallet is running low: { $left } left to spend
notice-low-bytes = Your quota is running low: { $left } left
notice-blocked = You cannot buy now. Open the panel to see why, and when your subscribers will be disabled.
notice-batch = A batch has finished: { $batch }
notice-batch-failed = Not done, and not charged: { $count }
notice-order-done = A delayed order is done: { $kind }, { $name }
notice-order-failed = A delayed order failed, and cost nothing: { $kind }, { $name }
notice-auto-renew-failed = { $name } was not renewed
notice-server-back = { $value } answers again
attention-bot = The Telegram bot cannot listen

messages-empty = No message has been queued for Telegram yet.
message-waiting = Waiting
message-sending = Sending
message-sent = Sent
message-failed = Failed
message-unsure = Unsure
message-dropped = Dropped
message-dropped-about = It was out of date, or no longer wanted, when its turn came.
message-not-failed = Only a message that failed can be sent again.
message-queued = The message is queued again.
send-again = Send again
to-member = To { $value }
to-customer = To the customer
no-bot-operator = No Telegram bot is set up yet. Until one is, notices show only in the panel.
no-bot-reseller = The operator has not set up a Telegram bot, so notices show only in the panel.

bot-title = Telegram bot
bot-about = A bot reminds customers before they run out, and keeps you and your resellers informed. Make one with @BotFather in Telegram, for Komaki alone.
bot-listens = The bot is connected.
bot-token = Token
bot-token-hint = As @BotFather gave it to you.
bot-token-kept = Leave it empty to keep the present one.
bot-blocked = If Telegram is blocked on this server
bot-proxy = Proxy
bot-proxy-hint = SOCKS5 or HTTP. The proxy looks up Telegram's name, so blocked DNS does no harm.
bot-api-url = API address
bot-api-url-hint = A relay or Bot API server that you trust: it will see the token.
bot-remove = Remove the bot
bot-remove-warning = No more messages are sent. Linked chats are remembered, should you set this bot again.
bot-removed = The bot is removed.
bot-missing = No bot is connected.
bot-test = Test message
bot-test-hint = That person must have pressed Start in the bot. Link your own Telegram, and your id is filled in.
bot-test-send = Send
bot-test-sent = Telegram has taken the test message.
bot-test-text = This is a test message from your panel. The bot works.
invalid-bot-token = A token looks like 123456789:AAH4f… Copy the whole of it from @BotFather.

telegram-no-connection = Telegram cannot be reached. If it is blocked here, set a proxy or another API address.
telegram-no-proxy = Telegram cannot be reached through the proxy.
telegram-no-answer = Telegram's answer did not come. A message may have arrived all the same.
telegram-token-refused = Telegram does not accept this token.
telegram-stranger = What answers at the API address is not Telegram (status { $status }).
telegram-busy = Telegram is having trouble (status { $status }).
telegram-too-fast = Telegram asked the bot to slow down.
telegram-unreachable = This chat has blocked the bot, or has never pressed Start in it.
telegram-moved = The group has a new id.
telegram-rival = Another program is using this token. Messages are still sent, but the bot cannot answer or link chats. Stop that program, or make another bot.
telegram-refused = Telegram refused it: { $detail }

reminder-rules = When to remind
remind-days = When so many days are left
remind-days-hint = One or several, such as 7, 3, 1. Empty for none.
remind-percents = When so many percent of data are left
remind-percents-hint = One or several, such as 20, 5. Empty for none.
quiet-from = Quiet hours from
quiet-until = Until
hour-none = None
digest-hour = Resellers' daily digest
digest-hour-hint = Who runs out soon, with links to renew. Hours are in the panel's time zone.
invalid-thresholds = Give at most five numbers.
invalid-quiet-hours = Choose two different hours, or neither.

texts-about = What customers are sent, here with sample figures. Each reminder ends with the reseller's name and contact.
reminder-low-data = Data is low
reminder-low-time = Time is short
reminder-out-of-data = Out of data
reminder-out-of-time = Expired
reminder-renewed = Renewed
reminder-started = Started
blank-name = The subscriber's name
blank-data = Data left
blank-time = Time left
blank-date = The last day
blank-brand = The reseller's name
blank-support = The reseller's contact
wording-hint = The reseller's name and contact are added at the end unless you place them. Empty a text to get the usual one back.
wording-unknown-blank = There is no blank called { $value }.
wording-sample-brand = Reseller's name

own-telegram = Your Telegram
own-telegram-operator = Be told as soon as something needs your attention.
own-telegram-reseller = Hear of top-ups, a low balance and who runs out soon, and ask for your balance.
chat-not-linked = No chat is linked to your login.
chat-is-linked = Your notices go to the chat { $value }.
chat-link = Link my Telegram
chat-link-other = Link another chat
chat-unlink = Unlink
chat-unlinked = The chat is unlinked.
code-title = Open the bot and press Start
code-about = This link works once, for 15 minutes. Give it to nobody else.
code-by-hand = Or send this line, in private or in a group, to
code-done = I have done it
open-telegram = Open Telegram
follow-title = Reminders in Telegram
follow-about = Press Start in the bot, and you will be told before your data or time runs out.
follow-link = A link for the customer
follow-link-about = They open it and press Start. It is on their own page too, and dies when the subscription link is revoked.
telegram-id-hint = Or enter the customer's number. They must have pressed Start in the bot once, and the bot will give them the subscription link.
followers = Who is reminded
followers-none = Nobody yet.
follower-follows = Follows
follower-unreachable = Cannot be reached
