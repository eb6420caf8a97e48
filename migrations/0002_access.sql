-- Resellers, the people who log in, and what proves who they are. Secrets are stored hashed.

CREATE TABLE resellers (
    id              uuid PRIMARY KEY,
    name            text NOT NULL CONSTRAINT reseller_name_taken UNIQUE,
    search_key      text NOT NULL,
    tier_id         uuid CONSTRAINT reseller_tier REFERENCES tiers,
    prefix          text NOT NULL,
    max_subscribers integer CHECK (max_subscribers > 0),
    billing         text NOT NULL DEFAULT 'prepaid',
    quota_counts    text NOT NULL DEFAULT 'allocated',
    metered_per_gb  amount NOT NULL DEFAULT 0,
    can_delete      boolean NOT NULL DEFAULT true,
    suspended       boolean NOT NULL DEFAULT false,
    -- Since when it has been suspended or past a bound. The grace period counts from here.
    blocked_since   timestamptz,
    created_at      timestamptz NOT NULL
);

-- The non-sudo Marzban admin that owns a reseller's users on one server.
CREATE TABLE marzban_admins (
    server_id   uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    reseller_id uuid NOT NULL REFERENCES resellers,
    username    text NOT NULL,
    -- Encrypted, and committed before Marzban hears of it.
    password    bytea NOT NULL,
    made        boolean NOT NULL DEFAULT false,
    PRIMARY KEY (server_id, reseller_id)
);

CREATE TABLE members (
    id            uuid PRIMARY KEY,
    username      text NOT NULL,
    password_hash text NOT NULL,
    -- NULL for an operator.
    reseller_id   uuid REFERENCES resellers,
    role          text NOT NULL DEFAULT 'owner',
    status        text NOT NULL DEFAULT 'active' CHECK (status IN ('active', 'suspended')),
    -- NULL follows the installation.
    language      text,
    created_at    timestamptz NOT NULL
);
CREATE UNIQUE INDEX member_name_taken ON members (lower(username));
CREATE INDEX ON members (reseller_id);

CREATE TABLE sessions (
    id_hash    bytea PRIMARY KEY,
    member_id  uuid REFERENCES members ON DELETE CASCADE,
    data       jsonb NOT NULL,
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON sessions (member_id);

CREATE TABLE api_tokens (
    id         uuid PRIMARY KEY,
    token_hash bytea NOT NULL UNIQUE,
    member_id  uuid NOT NULL REFERENCES members ON DELETE CASCADE,
    created_at timestamptz NOT NULL
);

CREATE TABLE setup_links (
    token_hash bytea PRIMARY KEY
);

CREATE TABLE login_tries (
    -- '' in either column counts the tries of all names, or from all addresses.
    name_hash text NOT NULL,
    address   text NOT NULL,
    tries     integer NOT NULL,
    ends_at   timestamptz NOT NULL,
    PRIMARY KEY (name_hash, address)
);
