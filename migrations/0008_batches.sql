-- Batches: many orders that are placed together and then take their turns.

CREATE TABLE batches (
    id           uuid PRIMARY KEY,
    -- NULL: an operator's, whose orders may be for several resellers and cost nothing.
    reseller_id  uuid REFERENCES resellers,
    key          text NOT NULL,
    request_hash bytea NOT NULL,
    placed_by    uuid NOT NULL REFERENCES members,
    kind         text NOT NULL,
    -- What was asked for, kept for a retry.
    work         jsonb NOT NULL,
    plan_name    text,
    goods        jsonb NOT NULL,
    first_name   text NOT NULL,
    search_key   text NOT NULL,
    total        integer NOT NULL CHECK (total > 0),
    -- Subscribers that were chosen, and that the change does not apply to.
    left_out     integer NOT NULL,
    created_at   timestamptz NOT NULL,
    -- When it was placed or last retried, and the idempotency keys of its retries.
    resumed_at   timestamptz NOT NULL,
    retry_keys   text[] NOT NULL DEFAULT '{}',
    cancelled_by uuid REFERENCES members,
    finished_at  timestamptz,
    -- Kept once it has finished. Until then they are counted from its orders.
    done         bigint,
    charged      numeric(28, 4),
    refunded     numeric(28, 4),
    CHECK ((finished_at IS NULL) = (done IS NULL))
);
CREATE UNIQUE INDEX batch_key_taken ON batches (key, coalesce(reseller_id, '00000000-0000-0000-0000-000000000000'));
CREATE INDEX ON batches (reseller_id, created_at, id);
CREATE INDEX ON batches (id) WHERE finished_at IS NULL;

-- A pending order whose attempt is 0 waits for its turn: nothing of it has been sent.
-- A failed order leaves its batch when a retry takes its position.
ALTER TABLE orders
    ADD batch_id uuid REFERENCES batches,
    ADD position integer,
    -- Its place in its server's line. A new batch starts level with the front, so batches alternate.
    ADD turn bigint,
    ADD CHECK ((batch_id IS NULL) = (position IS NULL));
CREATE UNIQUE INDEX one_order_a_position ON orders (batch_id, position) WHERE batch_id IS NOT NULL;
-- The planner believes that next to no order is pending, so it would read any index of pending
-- orders whole, though a batch puts 10,000 there. Hence these two do not mention the state, and a
-- query that has a better index to use asks for `finished_at IS NULL`, which means the same.
CREATE INDEX orders_waiting ON orders (server_id, turn) WHERE finished_at IS NULL AND attempt = 0;
CREATE INDEX orders_due ON orders (due_at) WHERE due_at IS NOT NULL;
ALTER TABLE orders ADD CHECK (state = 'pending' OR due_at IS NULL);

ALTER TABLE subscribers ADD telegram_id bigint CHECK (telegram_id > 0);

-- Holds that are made together are reserved as one sum: an account's row that is updated
-- thousands of times in one transaction gets slower with each update.
CREATE FUNCTION apply_new_holds() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM reserve(wallet_id, money, forced), reserve(quota_id, bytes, forced)
       FROM (SELECT wallet_id, quota_id, forced, sum(money) AS money, sum(bytes) AS bytes
               FROM added GROUP BY 1, 2, 3 ORDER BY 1) sums;
    RETURN NULL;
END $$;
DROP TRIGGER applies ON holds;
CREATE TRIGGER applies BEFORE UPDATE ON holds FOR EACH ROW EXECUTE FUNCTION apply_hold();
CREATE TRIGGER opens_once BEFORE INSERT ON holds FOR EACH ROW WHEN (NEW.state <> 'open') EXECUTE FUNCTION apply_hold();
CREATE TRIGGER reserves AFTER INSERT ON holds REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION apply_new_holds();

-- A gift moves nothing of the reseller's. It goes from `gifts` to `given`, in bytes or in days.
ALTER TABLE accounts
    DROP CONSTRAINT accounts_asset_check,
    ADD CONSTRAINT account_asset CHECK (asset IN ('money', 'bytes') OR (asset = 'days' AND reseller_id IS NULL));
INSERT INTO accounts (id, asset, name) VALUES
    (5, 'bytes', 'gifts'), (6, 'bytes', 'given'), (7, 'days', 'gifts'), (8, 'days', 'given');
ALTER TABLE transfers
    DROP CONSTRAINT transfer_kind,
    ADD CONSTRAINT transfer_kind CHECK (kind IN
        ('top_up', 'deduction', 'opening', 'sale', 'reversal', 'refund', 'usage', 'hidden_usage', 'gift')),
    DROP CONSTRAINT sale_has_hold,
    ADD CONSTRAINT sale_has_hold CHECK ((kind IN ('sale', 'gift')) = (hold_id IS NOT NULL));
CREATE INDEX ON transfers (hold_id) WHERE kind = 'gift';
