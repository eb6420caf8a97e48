-- The installation's settings, its Marzban servers, and what is for sale on them.

-- Money or bytes. The upper bound also keeps out NaN, which PostgreSQL ranks above every number.
CREATE DOMAIN amount AS numeric(24, 4) CHECK (VALUE >= 0 AND VALUE <= 1e18);

CREATE TABLE settings (
    only_row          boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    language          text NOT NULL DEFAULT 'en',
    time_zone         text NOT NULL DEFAULT 'UTC',
    currency          text NOT NULL DEFAULT 'IRT',
    currency_decimals smallint NOT NULL DEFAULT 0 CHECK (currency_decimals BETWEEN 0 AND 4),
    leftover          text NOT NULL DEFAULT 'carry',
    refunds           text NOT NULL DEFAULT 'unused_share',
    grace_hours       integer NOT NULL DEFAULT 48 CHECK (grace_hours >= 0)
);
INSERT INTO settings DEFAULT VALUES;

CREATE TABLE servers (
    id              uuid PRIMARY KEY,
    name            text NOT NULL CONSTRAINT server_name_taken UNIQUE,
    search_key      text NOT NULL,
    url             text NOT NULL CONSTRAINT server_url_taken UNIQUE,
    link_url        text,
    -- Encrypted: the sudo's name and password, and the proxy's address.
    credentials     bytea NOT NULL,
    webhook_secret  bytea NOT NULL,
    ca_certificate  text,
    calls_at_once   integer NOT NULL CHECK (calls_at_once > 0),
    poll_percent    integer NOT NULL DEFAULT 10 CHECK (poll_percent BETWEEN 1 AND 100),
    drift_policy    text NOT NULL DEFAULT 'ask',
    -- Rises with every edit, so that each instance knows when to rebuild its client.
    revision        integer NOT NULL DEFAULT 1,
    version         text NOT NULL,
    simulated       boolean NOT NULL,
    inbounds        jsonb NOT NULL,
    fault           jsonb,
    checked_at      timestamptz NOT NULL,
    answered_at     timestamptz NOT NULL,
    last_webhook_at timestamptz,
    created_at      timestamptz NOT NULL
);

-- In plans, orders and subscribers, a NULL size or length means unlimited. It is never 0.
CREATE TABLE plans (
    id                uuid PRIMARY KEY,
    server_id         uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    name              text NOT NULL,
    search_key        text NOT NULL,
    data_limit        bigint CHECK (data_limit > 0),
    days              integer CHECK (days > 0),
    price             amount NOT NULL,
    start             text NOT NULL CHECK (start IN ('now', 'first_use')),
    latest_start_days integer CHECK (latest_start_days > 0),
    -- The data is given afresh this often.
    refill_days       integer CHECK (refill_days > 0),
    -- A trial: each reseller may sell so many in so many days.
    trial_cap         integer CHECK (trial_cap > 0),
    trial_days        integer CHECK (trial_days > 0),
    protocols         jsonb NOT NULL,
    archived          boolean NOT NULL DEFAULT false,
    created_at        timestamptz NOT NULL,
    CHECK ((trial_cap IS NULL) = (trial_days IS NULL)),
    CHECK (refill_days IS NULL OR (data_limit IS NOT NULL AND days IS NOT NULL)),
    CHECK (start = 'now' OR days IS NOT NULL),
    CHECK (start = 'first_use' OR latest_start_days IS NULL)
);
CREATE UNIQUE INDEX plan_name_taken ON plans (server_id, name) WHERE NOT archived;

CREATE TABLE rates (
    server_id uuid PRIMARY KEY CONSTRAINT rate_server REFERENCES servers ON DELETE CASCADE,
    per_gb    amount NOT NULL,
    per_day   amount NOT NULL,
    protocols jsonb NOT NULL
);

CREATE TABLE tiers (
    id                  uuid PRIMARY KEY,
    name                text NOT NULL CONSTRAINT tier_name_taken UNIQUE,
    search_key          text NOT NULL,
    discount            numeric(5, 2) NOT NULL CHECK (discount >= 0 AND discount <= 100),
    -- Applies to plans with no row in tier_plans.
    offers_new_plans    boolean NOT NULL,
    offers_custom_sizes boolean NOT NULL
);

CREATE TABLE tier_plans (
    tier_id uuid NOT NULL REFERENCES tiers ON DELETE CASCADE,
    plan_id uuid NOT NULL CONSTRAINT tier_plan REFERENCES plans ON DELETE CASCADE,
    offered boolean NOT NULL,
    price   amount,
    PRIMARY KEY (tier_id, plan_id)
);

CREATE TABLE tier_rates (
    tier_id   uuid NOT NULL REFERENCES tiers ON DELETE CASCADE,
    server_id uuid NOT NULL CONSTRAINT tier_server REFERENCES servers ON DELETE CASCADE,
    per_gb    amount NOT NULL,
    per_day   amount NOT NULL,
    PRIMARY KEY (tier_id, server_id)
);
