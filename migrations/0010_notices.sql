-- Notices, the Telegram bot that carries them, and what keeps each from being given twice.

-- Work that one instance does at a time. Times here are PostgreSQL's, so clocks need not agree.
CREATE TABLE leases (
    name   text PRIMARY KEY,
    holder uuid NOT NULL,
    until  timestamptz NOT NULL
);

CREATE TABLE bot (
    only_row     boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    -- Encrypted: the token and the proxy's address.
    secrets      bytea,
    api_url      text,
    -- Telegram's id of the bot, which leads its token. NULL: there is no bot.
    id           bigint,
    username     text,
    -- Rises with every edit, so that each instance knows when to rebuild its client.
    revision     integer NOT NULL DEFAULT 1,
    -- The last one that was handled, which need not be the highest.
    last_update  bigint,
    -- Why it cannot listen.
    fault        jsonb,
    fault_at     timestamptz,
    -- Nothing is sent before this, by PostgreSQL's clock.
    paused_until timestamptz NOT NULL DEFAULT '-infinity'
);
INSERT INTO bot DEFAULT VALUES;

CREATE TABLE reminder_rules (
    only_row    boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    days        integer[] NOT NULL DEFAULT '{3}',
    percents    integer[] NOT NULL DEFAULT '{10}',
    -- Hours of the installation's day.
    quiet_from  integer,
    quiet_until integer,
    digest_hour integer DEFAULT 9,
    CHECK ((quiet_from IS NULL) = (quiet_until IS NULL))
);
INSERT INTO reminder_rules DEFAULT VALUES;

-- The operator's own texts, in place of Komaki's.
CREATE TABLE wordings (
    reminder text NOT NULL,
    language text NOT NULL,
    text     text NOT NULL,
    PRIMARY KEY (reminder, language)
);

CREATE TABLE chats (
    id          bigint PRIMARY KEY,
    language    text,
    -- It has blocked the bot, or never started it. Anything that comes from it clears this.
    unreachable boolean NOT NULL DEFAULT false,
    -- Keeps to Telegram's rate for one chat, by PostgreSQL's clock.
    next_at     timestamptz NOT NULL DEFAULT '-infinity'
);

CREATE TABLE follows (
    subscriber_id uuid NOT NULL REFERENCES subscribers,
    chat_id       bigint NOT NULL,
    -- Who pressed Start. In a private chat it is the chat's id.
    user_id       bigint NOT NULL,
    -- Of the link that they came by, so that a revoke ends the follow. NULL: they asked to stop.
    link_salt     uuid,
    PRIMARY KEY (subscriber_id, chat_id)
);
CREATE INDEX ON follows (user_id);
CREATE INDEX ON subscribers (telegram_id) WHERE telegram_id IS NOT NULL;

CREATE VIEW followers AS
    SELECT f.subscriber_id, f.chat_id, f.user_id
      FROM follows f JOIN subscribers s ON s.id = f.subscriber_id
     WHERE f.link_salt = s.link_salt AND s.status <> 'deleted' AND f.chat_id IS DISTINCT FROM s.telegram_id
    UNION ALL
    SELECT s.id, s.telegram_id, s.telegram_id FROM subscribers s
     WHERE s.telegram_id IS NOT NULL AND s.status <> 'deleted' AND NOT EXISTS (
           SELECT FROM follows WHERE subscriber_id = s.id AND chat_id = s.telegram_id AND link_salt IS NULL);

CREATE TABLE member_chats (
    member_id uuid PRIMARY KEY REFERENCES members ON DELETE CASCADE,
    chat_id   bigint NOT NULL,
    user_id   bigint NOT NULL
);
CREATE INDEX ON member_chats (user_id);

CREATE TABLE chat_codes (
    member_id  uuid PRIMARY KEY REFERENCES members ON DELETE CASCADE,
    code_hash  bytea NOT NULL UNIQUE,
    expires_at timestamptz NOT NULL
);

CREATE TABLE notices (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at            timestamptz NOT NULL,
    -- The nil id stands for the operators.
    owner         uuid NOT NULL,
    kind          text NOT NULL,
    search_key    text NOT NULL,
    -- For members: a title and perhaps a detail, each in every language, and the page that it is about.
    title         jsonb,
    detail        jsonb,
    path          text,
    -- For a customer: the threshold that was passed, and the figures at that time.
    subscriber_id uuid REFERENCES subscribers,
    level         integer,
    data_left     bigint,
    expire        timestamptz,
    CHECK ((title IS NULL) = (subscriber_id IS NOT NULL))
);
CREATE INDEX ON notices (owner, id);
CREATE INDEX ON notices (owner, id) WHERE subscriber_id IS NULL;
CREATE INDEX ON notices (at);
ALTER TABLE members ADD notices_seen bigint NOT NULL DEFAULT 0;

CREATE TABLE messages (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    chat_id     bigint NOT NULL,
    notice_id   bigint REFERENCES notices ON DELETE CASCADE,
    -- To whom a notice for members goes.
    member_id   uuid REFERENCES members ON DELETE CASCADE,
    -- What the bot has to say to someone who wrote to it. It is put into words when it is sent.
    answer      jsonb,
    state       text NOT NULL DEFAULT 'waiting'
                CHECK (state IN ('waiting', 'sending', 'sent', 'failed', 'unsure', 'dropped')),
    fault       jsonb,
    queued_at   timestamptz NOT NULL,
    finished_at timestamptz,
    CHECK ((notice_id IS NULL) <> (answer IS NULL))
);
CREATE INDEX ON messages (notice_id);
CREATE INDEX ON messages (chat_id, id) WHERE finished_at IS NULL;

-- Events that someone is still to be told of. A place in `events` would miss those that commit late.
CREATE TABLE news (
    event_id bigint PRIMARY KEY
);

-- When its expiry last moved further off. NULL: not since it was made.
ALTER TABLE subscribers ADD extended_at timestamptz;

-- The lowest thresholds that subscribers are under, in percent and days. 0: it has run out.
-- One whose renewal is queued has none, nor has one that is about to be renewed or refilled.
CREATE FUNCTION reminder_levels(now timestamptz) RETURNS TABLE (
    id uuid, reseller_id uuid, search_key text, data_limit bigint, data_left bigint, wiped bigint, expire timestamptz,
    data_level integer, time_level integer
) LANGUAGE sql STABLE AS $$
    SELECT s.id, s.reseller_id, s.search_key, s.data_limit, greatest(s.data_limit - s.used_traffic, 0 * s.data_limit),
           s.lifetime_traffic - s.used_traffic, s.expire,
           CASE WHEN (s.paid #>> '{refill,next_at}')::timestamptz < coalesce(s.expire, 'infinity') THEN NULL
                WHEN s.status = 'limited' THEN 0
                WHEN s.status = 'active' AND s.used_traffic > 0 THEN (
                     SELECT min(percent) FROM unnest(r.percents) percent
                      WHERE s.data_limit - s.used_traffic < s.data_limit::numeric * percent / 100)
           END,
           CASE WHEN s.status = 'expired' THEN 0
                WHEN s.status = 'active' AND s.expire > now THEN (
                     -- The hour is for Marzban's clock, which sets the expiry of a hold.
                     SELECT min(day) FROM unnest(r.days) day
                      WHERE s.expire < now + day * interval '24 hours'
                        AND s.expire > coalesce(s.extended_at, s.created_at) + (day * 24 + 1) * interval '1 hour')
           END
      FROM subscribers s, reminder_rules r
     WHERE s.queued IS NULL AND NOT s.late_write
       AND (s.status = 'active' OR (s.status IN ('limited', 'expired') AND s.auto_renew ->> 'failing' IS DISTINCT FROM 'false'))
$$;

-- The levels that a customer has been told of, and the periods that they belong to.
CREATE TABLE reminded (
    subscriber_id uuid PRIMARY KEY REFERENCES subscribers,
    data_level    integer,
    data_limit    bigint,
    -- Traffic that resets have taken off its usage.
    wiped         bigint NOT NULL,
    time_level    integer,
    expire        timestamptz
);

-- What an account could spend after its last top-up, and whether its running low has been told.
CREATE TABLE account_levels (
    account_id bigint PRIMARY KEY REFERENCES accounts,
    filled_to  numeric NOT NULL,
    told       boolean NOT NULL DEFAULT false
);

CREATE TABLE digests (
    reseller_id uuid PRIMARY KEY REFERENCES resellers,
    day         date NOT NULL
);

-- What is in the operators' list of things that need attention.
CREATE TABLE concerns (
    key      text PRIMARY KEY,
    seen_at  timestamptz NOT NULL,
    told_at  timestamptz,
    -- What to say, and where to point, when it has passed.
    recovery jsonb,
    path     text NOT NULL
);
