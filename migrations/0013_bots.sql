-- Logins for resellers' programs that speak Marzban's API, and what those programs expect to read.

-- The most that a member's orders may cost in one day. NULL: no cap.
ALTER TABLE members ADD daily_cap amount CHECK (daily_cap > 0);

-- Each is a member in the role 'bot', so that orders, the ledger and events can name it.
CREATE TABLE api_logins (
    id            uuid PRIMARY KEY REFERENCES members,
    server_id     uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    name          text NOT NULL,
    -- The password is 192 random bits, so a fast hash is enough.
    password_hash bytea NOT NULL,
    per_minute    integer CHECK (per_minute > 0),
    -- The minute of its last request, and how many that minute has had.
    used_at       timestamptz,
    requests      integer NOT NULL DEFAULT 0
) WITH (fillfactor = 50);

-- Marzban's templates have numbers.
ALTER TABLE plans ADD number integer GENERATED ALWAYS AS IDENTITY UNIQUE;

-- Encrypted: the user's ids, passwords and inbounds.
ALTER TABLE subscribers ADD credentials bytea;
ALTER TABLE subscribers ADD fetched_at timestamptz;
