-- Roles, invitations, second factors, the audit log, and an outside identity provider.

-- A member who was removed stays, since orders and events name them. Their name is free again.
ALTER TABLE members
    DROP CONSTRAINT members_status_check,
    ADD CONSTRAINT member_status CHECK (status IN ('active', 'suspended', 'removed')),
    ADD CONSTRAINT member_role CHECK (role = ANY (CASE WHEN reseller_id IS NULL
        THEN ARRAY['owner', 'accountant', 'viewer'] ELSE ARRAY['owner', 'seller', 'viewer', 'bot'] END)),
    -- Both encrypted: the TOTP secret in use, and one that has yet to be confirmed with a code.
    ADD totp bytea,
    ADD totp_offered bytea,
    -- The last time step whose code was taken.
    ADD totp_step bigint NOT NULL DEFAULT 0;
DROP INDEX member_name_taken;
CREATE UNIQUE INDEX member_name_taken ON members (lower(username)) WHERE status <> 'removed';

CREATE TABLE recovery_codes (
    member_id uuid NOT NULL REFERENCES members,
    code_hash bytea NOT NULL,
    PRIMARY KEY (member_id, code_hash)
);

ALTER TABLE settings ADD two_factor text NOT NULL DEFAULT 'optional';
ALTER TABLE api_tokens ADD name text NOT NULL DEFAULT '', ADD used_at timestamptz;
CREATE INDEX ON api_tokens (member_id);

-- A row goes when its link is used or withdrawn.
CREATE TABLE invitations (
    id          uuid PRIMARY KEY,
    token_hash  bytea NOT NULL UNIQUE,
    -- NULL: the operators.
    reseller_id uuid REFERENCES resellers,
    name        text NOT NULL,
    role        text NOT NULL,
    daily_cap   amount,
    made_by     uuid NOT NULL REFERENCES members,
    expires_at  timestamptz NOT NULL
);

CREATE TABLE reset_links (
    member_id  uuid PRIMARY KEY REFERENCES members,
    token_hash bytea NOT NULL UNIQUE,
    made_by    uuid NOT NULL REFERENCES members,
    expires_at timestamptz NOT NULL
);

ALTER TABLE events
    -- NULL: not part of the audit log.
    ADD topic text,
    -- What it gives the new state of. The event before it with the same subject has the old state.
    ADD subject text,
    ADD address text;
CREATE INDEX ON events (id) WHERE topic IS NOT NULL;
CREATE INDEX ON events (topic, id) WHERE topic IS NOT NULL;
CREATE INDEX ON events (reseller_id, id) WHERE topic IS NOT NULL;
CREATE INDEX ON events (subject, id) WHERE subject IS NOT NULL;
CREATE INDEX ON events USING brin (at);
CREATE TRIGGER audit_log_is_kept BEFORE DELETE ON events
    FOR EACH ROW WHEN (OLD.topic IS NOT NULL) EXECUTE FUNCTION refuse_change();
CREATE TRIGGER kept BEFORE TRUNCATE ON events FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TABLE identity_setup (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    -- Encrypted, for the client secret. NULL: nothing has been set.
    sealed   bytea
);
INSERT INTO identity_setup DEFAULT VALUES;

ALTER TABLE resellers
    ADD identity_tenant text CONSTRAINT tenant_taken UNIQUE,
    -- The tier that a licence has set, and the one to go back to. NULL in the first: no licence applies.
    ADD licensed_tier uuid,
    ADD unlicensed_tier uuid REFERENCES tiers ON DELETE SET NULL;

-- All that the provider has said. Members and tiers are worked out from it afresh, in the order of `at`.
CREATE TABLE identity_events (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    issuer      text NOT NULL,
    event_id    text NOT NULL,
    type        text NOT NULL,
    at          timestamptz NOT NULL,
    tenant      text NOT NULL,
    sub         text,
    -- NULL: of an unknown type, or lacking what its type needs.
    news        jsonb,
    received_at timestamptz NOT NULL,
    UNIQUE (issuer, event_id)
);
CREATE INDEX ON identity_events (sub);
CREATE INDEX ON identity_events (tenant);

CREATE TABLE identities (
    member_id   uuid PRIMARY KEY REFERENCES members,
    issuer      text NOT NULL,
    tenant      text NOT NULL,
    sub         text NOT NULL,
    reseller_id uuid NOT NULL REFERENCES resellers,
    full_name   text NOT NULL,
    -- As the provider has it.
    status      text NOT NULL,
    has_access  boolean NOT NULL,
    -- Suspended in the panel, whatever the provider says.
    barred      boolean NOT NULL DEFAULT false,
    -- Their cap whenever the provider makes them a seller.
    daily_cap   amount,
    UNIQUE (issuer, sub, tenant, reseller_id)
);
