-- Lots: what each purchase, gift and adoption gave, what was paid for it, and what is left of it.
-- Their JSON is described in `src/domain/valuation/lot.rs` and `lots.rs`.

ALTER TABLE subscribers
    -- The lots that can still change. They are written with the entitlement that they make up.
    ADD lots jsonb NOT NULL DEFAULT '{}',
    -- From `lots`, for summing: all the data that they still hold, and the usage at adoption.
    ADD data_left bigint NOT NULL DEFAULT 0,
    ADD adopted_traffic bigint NOT NULL DEFAULT 0,
    -- The tags of its inbounds. Empty until it is first read.
    ADD inbounds text[] NOT NULL DEFAULT '{}',
    -- The time after its paid end in which it had no service.
    ADD idle jsonb NOT NULL DEFAULT '{}',
    -- Unpaid use from before it was moved, with the resellers that it belongs to.
    ADD earlier_debts jsonb NOT NULL DEFAULT '[]',
    -- What its plan gave when automatic renewal was turned on.
    ADD renews_with jsonb,
    -- When it was found deleted or wiped, perhaps with traffic that had not been read.
    ADD unread_since timestamptz;
CREATE INDEX ON subscribers (server_id, reseller_id) WHERE unread_since IS NOT NULL;
CREATE INDEX ON subscribers (server_id, chore_at) WHERE chore_at IS NOT NULL;
DROP INDEX subscribers_chore_at_idx;

-- A lot moves here once nothing can change it, so that the subscriber's row stays small.
CREATE TABLE spent_lots (
    subscriber_id uuid NOT NULL REFERENCES subscribers,
    number        integer NOT NULL,
    lot           jsonb NOT NULL,
    PRIMARY KEY (subscriber_id, number)
);

CREATE VIEW all_lots AS
    SELECT id AS subscriber_id, 'open' AS state, lot
    FROM subscribers, jsonb_array_elements(lots -> 'open') AS lot
    UNION ALL
    SELECT id, 'queued', lots -> 'queued' FROM subscribers WHERE lots ->> 'queued' IS NOT NULL
    UNION ALL
    SELECT subscriber_id, 'spent', lot FROM spent_lots;

-- A quota gets the next number whenever a reseller that had none is given one. Unused bytes return
-- only to the quota that they were taken from.
ALTER TABLE accounts ADD quota_number integer NOT NULL DEFAULT 0;
ALTER TABLE orders ADD quota_number integer NOT NULL DEFAULT 0;

-- For a refund: which purchase it is for, and why.
ALTER TABLE transfers ADD grounds jsonb;

-- Sales are summed by the day on which they were charged, as the ledger has them.
DROP INDEX orders_created_at_amount_idx;
CREATE INDEX ON orders (finished_at) INCLUDE (reseller_id, amount)
    WHERE state = 'done' AND amount > 0;
CREATE INDEX ON transfers (created_at) WHERE kind IN ('refund', 'usage', 'hidden_usage');

-- The values that each bot was last shown. Sending one back asks for nothing.
CREATE TABLE bot_views (
    login_id      uuid NOT NULL REFERENCES members,
    subscriber_id uuid NOT NULL REFERENCES subscribers,
    shown         jsonb NOT NULL,
    PRIMARY KEY (login_id, subscriber_id)
);

-- All that follows derives these facts for what exists already. It moves no money.

CREATE TEMPORARY TABLE quota_starts ON COMMIT DROP AS
    SELECT a.reseller_id, t.id AS transfer_id
    FROM transfers t
    JOIN entries e ON e.transfer_id = t.id
    JOIN accounts a ON a.id = e.account_id
    WHERE t.kind = 'opening' AND a.reseller_id IS NOT NULL;

UPDATE accounts a
SET quota_number = (SELECT count(*) FROM quota_starts WHERE reseller_id = a.reseller_id)
WHERE asset = 'bytes' AND reseller_id IS NOT NULL;

UPDATE orders o SET quota_number = a.quota_number
FROM accounts a
WHERE o.state = 'pending' AND a.reseller_id = o.reseller_id AND a.asset = 'bytes';

-- Each order that gave service or is queued to, with all of its lot that the order alone decides.
CREATE TEMPORARY TABLE purchases ON COMMIT DROP AS
    SELECT o.id, o.subscriber_id, o.began_at, o.counted_before, o.kind,
           size.data, size.seconds, back.bytes AS bytes_back,
           CASE WHEN o.goods ->> 'refill_days' IS NOT NULL
                THEN size.data - (o.goods ->> 'data_limit')::bigint
                ELSE coalesce((o.details #>> '{target,opening,coming}')::bigint, 0)
           END AS coming,
           jsonb_build_object(
               'orders', jsonb_build_array(o.id),
               'origin', CASE
                   WHEN o.details @> '{"gift": true}' THEN 'gift'
                   WHEN o.kind IN ('absorb', 'adopt') AND o.amount + o.quota > 0 THEN 'drift'
                   WHEN o.kind = 'absorb' THEN 'gift'
                   WHEN o.kind IN ('adopt', 'start_queued') THEN 'adoption'
                   WHEN p.trial_cap IS NOT NULL THEN 'trial'
                   ELSE 'purchase'
               END,
               'plan_name', o.plan_name,
               'reseller', o.reseller_id,
               'quota', (
                   SELECT count(*) FROM quota_starts
                   WHERE reseller_id = o.reseller_id AND transfer_id < sale.id
               ),
               'meter', coalesce(o.details -> 'meter', '{"wallet": false, "quota": false}'),
               'began_at', coalesce(o.began_at, o.finished_at),
               'paid', jsonb_build_object('money', o.amount::text, 'bytes', o.quota),
               'refunded', jsonb_build_object('money', back.money::text, 'bytes', back.bytes),
               -- The first half of a bot's renewal may have been placed just before the upgrade.
               'pieces', jsonb_build_object(
                   'reset', half.is_open AND o.details @> '{"target": {"resets": true}}',
                   'values', half.is_open AND o.details @> '{"target": {"resets": false}}'
               )
           ) AS lot
    FROM orders o
    JOIN subscribers s ON s.id = o.subscriber_id
    LEFT JOIN plans p ON p.id = o.plan_id
    LEFT JOIN transfers sale ON sale.hold_id = o.id,
    LATERAL (
        SELECT (o.goods ->> 'data_limit')::bigint * coalesce(
                   ceil((o.goods ->> 'days')::numeric / (o.goods ->> 'refill_days')::numeric), 1
               )::bigint AS data,
               (o.goods ->> 'days')::bigint * 86400 AS seconds
    ) size,
    LATERAL (
        SELECT coalesce(sum(e.amount) FILTER (WHERE e.asset = 'money'), 0) AS money,
               coalesce(sum(e.amount) FILTER (WHERE e.asset = 'bytes'), 0)::bigint AS bytes
        FROM transfers t
        JOIN entries e ON e.transfer_id = t.id AND e.side = 'credit'
        WHERE t.refunds = o.id
    ) back,
    LATERAL (
        SELECT o.kind <> 'create' AND o.details #>> '{target,replaces}' IS NULL
               AND o.finished_at > now() - interval '1 day' AS is_open
    ) half
    WHERE o.began_at IS NOT NULL OR o.id = (s.queued ->> 'order')::uuid;
CREATE INDEX ON purchases (subscriber_id);
ANALYZE purchases;

-- A lot's data or time. A NULL `bought` is unlimited.
CREATE FUNCTION pg_temp.stock(bought bigint, usable bigint, coming bigint, rest bigint, used bigint)
RETURNS jsonb LANGUAGE sql AS $$
    SELECT jsonb_build_object(
        'bought', bought, 'left', usable, 'coming', coming, 'rest', rest, 'used', used,
        'lost', coalesce(bought - usable - coming - rest - used, 0)
    )
$$;

-- A customer uses the oldest purchase first, so what is left is handed out to the newest first.
-- What no order accounts for was adopted or given, and becomes one free lot.
DO $$
DECLARE
    s record;
    p record;
    ends_at timestamptz;
    never_expires boolean;
    last_expiry timestamptz;
    adopted bigint;
    -- What has not been handed out yet.
    data bigint;
    coming bigint;
    seconds bigint;
    traffic bigint;
    lacks_unlimited_data boolean;
    lacks_unlimited_time boolean;
    -- One lot's part of that.
    lot_data bigint;
    lot_coming bigint;
    lot_seconds bigint;
    lot_traffic bigint;
    free_lot jsonb;
    open_lots jsonb;
    queued_lot jsonb;
    lot_count integer;
    all_data bigint;
    uncovered bigint;
BEGIN
    FOR s IN
        SELECT id, reseller_id, created_at, touched_at, closed, paid, meter, queued,
               counted_traffic, unpaid_traffic, paid_data_limit,
               (paid ->> 'used')::bigint AS used
        FROM subscribers
    LOOP
        ends_at := s.paid #>> '{term,until}';
        never_expires := s.paid #> '{term,until}' = 'null' IS TRUE;

        data := greatest(s.paid_data_limit - s.used, 0);
        coming := coalesce(
            (s.paid #>> '{refill,allowance}')::bigint * (s.paid #>> '{refill,left}')::bigint, 0
        );
        seconds := coalesce(
            (s.paid #>> '{term,on_hold,seconds}')::bigint,
            greatest(floor(extract(epoch FROM ends_at - s.touched_at)), 0)
        );
        IF s.closed THEN
            data := 0;
            coming := 0;
            seconds := 0;
        END IF;
        all_data := data + coming;

        -- Each order's aim holds the entitlement before it, which shows whether time had run out.
        SELECT max(expiry) FILTER (WHERE expiry < created_at),
               coalesce(max((aim #>> '{target,used}')::bigint) FILTER (WHERE kind = 'adopt'), 0)
        INTO last_expiry, adopted
        FROM orders, CAST(aim #>> '{before,paid,term,until}' AS timestamptz) AS expiry
        WHERE subscriber_id = s.id AND state = 'done';

        traffic := s.counted_traffic + adopted;
        lacks_unlimited_data := s.paid_data_limit IS NULL;
        lacks_unlimited_time := never_expires;
        open_lots := '[]';

        -- Number 1 is kept for the free lot.
        SELECT count(*) + 1 INTO lot_count
        FROM purchases WHERE subscriber_id = s.id AND began_at IS NOT NULL;

        FOR p IN
            SELECT *, lot_count + 1 - row_number() OVER (ORDER BY began_at DESC) AS number
            FROM purchases WHERE subscriber_id = s.id AND began_at IS NOT NULL
            ORDER BY number DESC
        LOOP
            lot_coming := least(coming, coalesce(least(p.coming, p.data - p.bytes_back), 0));
            lot_coming := CASE WHEN p.data IS NULL THEN 0 ELSE greatest(lot_coming, 0) END;
            lot_data := least(data, greatest(coalesce(p.data, 0) - p.bytes_back - lot_coming, 0));
            lot_seconds := least(seconds, p.seconds);
            lot_traffic := greatest(0, least(
                p.data - p.bytes_back - lot_coming - lot_data,
                traffic - CASE p.kind WHEN 'adopt' THEN 0 ELSE adopted + p.counted_before END
            ));

            data := data - lot_data;
            coming := coming - lot_coming;
            seconds := seconds - lot_seconds;
            traffic := traffic - lot_traffic;
            lacks_unlimited_data := lacks_unlimited_data AND p.data IS NOT NULL;
            lacks_unlimited_time := lacks_unlimited_time AND p.seconds IS NOT NULL;

            open_lots := jsonb_build_array(p.lot || jsonb_build_object(
                'number', p.number,
                'data', pg_temp.stock(p.data, lot_data, lot_coming, 0, lot_traffic),
                'time', pg_temp.stock(
                    p.seconds, lot_seconds, 0, 0, coalesce(p.seconds - lot_seconds, 0)
                ),
                -- A purchase with no days to hold was refunded only for the data that it had left.
                'is_touched', p.counted_before <> s.counted_traffic
                    OR p.kind IN ('absorb', 'adopt')
                    OR (coalesce(p.seconds, 0) = 0 AND (lot_data + lot_coming >= p.data) IS NOT TRUE
                        AND p.began_at < s.touched_at - interval '1 day'),
                'has_lapsed', lot_seconds = 0
                    AND (ends_at <= s.touched_at OR last_expiry > p.began_at) IS TRUE,
                'refill', CASE WHEN lot_coming > 0 THEN
                    jsonb_build_array(s.paid #> '{refill,every}', s.paid #> '{refill,allowance}')
                END
            )) || open_lots;
        END LOOP;

        free_lot := jsonb_build_object(
            'orders', '[]'::jsonb, 'origin', 'adoption', 'plan_name', NULL,
            'reseller', s.reseller_id, 'quota', 0, 'meter', s.meter, 'began_at', s.created_at,
            'paid', '{"money": "0", "bytes": 0}'::jsonb,
            'refunded', '{"money": "0", "bytes": 0}'::jsonb
        );

        IF data + coming + seconds + adopted > 0 OR lacks_unlimited_data OR lacks_unlimited_time
        THEN
            open_lots := jsonb_build_array(free_lot || jsonb_build_object(
                'number', 1,
                'data', pg_temp.stock(
                    CASE WHEN NOT lacks_unlimited_data THEN data + coming + traffic END,
                    data, coming, 0, traffic
                ),
                'time', pg_temp.stock(
                    CASE WHEN NOT lacks_unlimited_time THEN seconds END, seconds, 0, 0, 0
                ),
                'is_touched', traffic > 0,
                'has_lapsed', false
            )) || open_lots;
            traffic := 0;
        END IF;

        -- A next plan that came with an adopted user has no order.
        queued_lot := NULL;
        IF s.queued IS NOT NULL THEN
            SELECT * INTO p FROM purchases
            WHERE subscriber_id = s.id AND id = (s.queued ->> 'order')::uuid;

            lot_data := coalesce(p.data, (s.queued #>> '{goods,data_limit}')::bigint);
            lot_seconds := (s.queued #>> '{goods,days}')::bigint * 86400;
            lot_count := lot_count + 1;
            queued_lot := coalesce(p.lot, free_lot) || jsonb_build_object(
                'number', lot_count,
                'data', pg_temp.stock(lot_data, 0, 0, coalesce(lot_data, 0), 0),
                'time', pg_temp.stock(lot_seconds, 0, 0, coalesce(lot_seconds, 0), 0),
                'is_touched', false,
                'has_lapsed', false
            );
        END IF;

        IF s.closed THEN
            INSERT INTO spent_lots
            SELECT s.id, (lot ->> 'number')::integer, lot FROM jsonb_array_elements(open_lots) lot;
            open_lots := '[]';
        END IF;

        uncovered := least(greatest(s.used - s.paid_data_limit - s.unpaid_traffic, 0), traffic);

        UPDATE subscribers
        SET data_left = all_data,
            adopted_traffic = adopted,
            lots = jsonb_build_object(
                'open', open_lots, 'queued', queued_lot, 'count', lot_count,
                'adopted_traffic', adopted, 'beyond', traffic, 'uncovered', uncovered,
                'as_of', s.touched_at
            )
        WHERE id = s.id;
    END LOOP;
END $$;

DROP FUNCTION pg_temp.stock;

UPDATE subscribers s
SET renews_with = jsonb_build_object(
    'data_limit', p.data_limit, 'days', p.days, 'start', p.start,
    'latest_start_days', p.latest_start_days, 'refill_days', p.refill_days,
    'protocols', p.protocols
)
FROM plans p
WHERE p.id = (s.auto_renew ->> 'plan')::uuid;

-- Lots have taken the place of these.
ALTER TABLE orders DROP began_at, DROP counted_before;
