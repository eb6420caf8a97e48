-- Traffic as Komaki counts it, and what of it is still to be billed.

CREATE TABLE daily_usage (
    subscriber_id uuid NOT NULL REFERENCES subscribers,
    -- In the installation's zone at the time.
    day           date NOT NULL,
    bytes         bigint NOT NULL CHECK (bytes > 0),
    PRIMARY KEY (subscriber_id, day)
);

CREATE TABLE meters (
    reseller_id  uuid NOT NULL REFERENCES resellers,
    server_id    uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    for_wallet   bigint NOT NULL DEFAULT 0 CHECK (for_wallet >= 0),
    for_quota    bigint NOT NULL DEFAULT 0 CHECK (for_quota >= 0),
    -- What the users_usage of the reseller's Marzban admin should be, as far as we have counted.
    counted      bigint NOT NULL DEFAULT 0,
    -- What it was when a sweep last began, and whether that has been compared yet.
    reported     bigint NOT NULL DEFAULT 0,
    compared     boolean NOT NULL DEFAULT true,
    -- What it was ahead by after the sweep before.
    shortfall    bigint NOT NULL DEFAULT 0,
    PRIMARY KEY (reseller_id, server_id)
) WITH (fillfactor = 50);

CREATE TABLE meter_bills (
    reseller_id  uuid PRIMARY KEY REFERENCES resellers,
    billed_at    timestamptz NOT NULL,
    -- Less than one coin, in 2^-30 of the currency's unit, so that nothing is ever rounded.
    carried      numeric NOT NULL DEFAULT 0,
    -- Billed over the three days before, for warning a reseller who will soon run out.
    recent_money numeric NOT NULL DEFAULT 0,
    recent_bytes numeric NOT NULL DEFAULT 0
);
