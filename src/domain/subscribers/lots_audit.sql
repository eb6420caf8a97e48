WITH lot AS MATERIALIZED (
    SELECT subscriber_id, state, lot, format('lot %s of subscriber %s', lot -> 'number', subscriber_id)
               AS name
    FROM all_lots
), stock AS MATERIALIZED (
    SELECT subscriber_id, state, name, kind, s.*,
           (lot #>> '{paid,bytes}')::numeric AS taken,
           (lot #>> '{refunded,bytes}')::numeric AS returned
    FROM lot,
         unnest(ARRAY['data', 'time']) AS kind,
         jsonb_to_record(lot -> kind) AS s (
             bought numeric, "left" numeric, coming numeric, rest numeric, used numeric, lost numeric
         )
), charged AS MATERIALIZED (
    -- What each order was charged and has not had back, by the ledger's entries.
    SELECT coalesce(t.hold_id, t.refunds) AS order_id,
           coalesce(-sum(e.change) FILTER (WHERE e.asset = 'money'), 0) AS money,
           coalesce(-sum(e.change) FILTER (WHERE e.asset = 'bytes'), 0) AS bytes
    FROM transfers t
    JOIN entries e ON e.transfer_id = t.id AND e.balance_after IS NOT NULL
    WHERE t.kind IN ('sale', 'refund')
    GROUP BY 1
), payer AS MATERIALIZED (
    SELECT name, subscriber_id, (lot ->> 'reseller')::uuid AS reseller_id, id::uuid AS order_id
    FROM lot, jsonb_array_elements_text(lot -> 'orders') AS id
), held AS (
    SELECT subscriber_id,
           sum("left") FILTER (WHERE kind = 'data') AS data,
           sum(coming) FILTER (WHERE kind = 'data') AS coming,
           sum(used) FILTER (WHERE kind = 'data') AS traffic,
           sum("left") FILTER (WHERE kind = 'time') AS seconds
    FROM stock
    GROUP BY subscriber_id
)

SELECT format('the %s of %s does not add up to what was bought', kind, name) AS "text!"
FROM stock
WHERE bought <> "left" + coming + rest + used + lost
   OR least("left", coming, rest, used, lost) < 0
   OR (state = 'spent' AND "left" + coming + rest > 0)

UNION ALL
SELECT format('%s has returned bytes to the quota that were used', name)
FROM stock
WHERE kind = 'data' AND bought IS NOT NULL AND returned + used > greatest(bought, taken)

UNION ALL
SELECT format(
           '%s stands at %s and %s bytes, but its orders at %s and %s bytes',
           name, own.money, own.bytes, coalesce(paid.money, 0), coalesce(paid.bytes, 0)
       )
FROM lot
LEFT JOIN (
    SELECT name, sum(money) AS money, sum(bytes) AS bytes
    FROM payer JOIN charged USING (order_id)
    GROUP BY name
) paid USING (name),
LATERAL (
    SELECT (lot #>> '{paid,money}')::numeric - (lot #>> '{refunded,money}')::numeric AS money,
           (lot #>> '{paid,bytes}')::numeric - (lot #>> '{refunded,bytes}')::numeric AS bytes
) own
WHERE own.money <> coalesce(paid.money, 0) OR own.bytes <> coalesce(paid.bytes, 0)

UNION ALL
SELECT format('%s names order %s, which is not its own', p.name, p.order_id)
FROM payer p
LEFT JOIN orders o
    ON o.id = p.order_id AND o.subscriber_id = p.subscriber_id AND o.reseller_id = p.reseller_id
WHERE o.id IS NULL

UNION ALL
-- Use that is past is charged for with no lot.
SELECT format('order %s was charged, but is in %s lots', o.id, count(p.name))
FROM orders o
JOIN charged c ON c.order_id = o.id AND c.money + c.bytes > 0
LEFT JOIN payer p ON p.order_id = o.id
WHERE NOT o.details @> '{"drift": "unpaid_use"}'
GROUP BY o.id
HAVING count(p.name) <> 1

UNION ALL
SELECT format('the lots of subscriber %s (%s) %s', s.id, s.username, fault.text)
FROM subscribers s
LEFT JOIN held h ON h.subscriber_id = s.id,
LATERAL (
    SELECT greatest(s.paid_data_limit - (s.paid ->> 'used')::bigint, 0) AS data,
           (s.paid #>> '{refill,allowance}')::numeric * (s.paid #>> '{refill,left}')::numeric
               AS coming,
           coalesce(
               (s.paid #>> '{term,on_hold,seconds}')::numeric,
               greatest(0, extract(epoch FROM
                   (s.paid #>> '{term,until}')::timestamptz - (s.lots ->> 'as_of')::timestamptz
               ))
           ) AS seconds
) paid,
LATERAL (VALUES
    (
        'do not account for its traffic',
        coalesce(h.traffic, 0) + coalesce((s.lots ->> 'beyond')::numeric, 0)
            <> s.counted_traffic + s.adopted_traffic
    ), (
        -- A limit that would be 0 is 1 byte, since 0 means unlimited.
        'do not hold the data that it has left',
        NOT s.closed AND s.paid_data_limit IS NOT NULL AND abs(coalesce(h.data, 0) - paid.data) > 1
    ), (
        'do not hold the allowances that it has to come',
        NOT s.closed AND coalesce(h.coming, 0) <> coalesce(paid.coming, 0)
    ), (
        -- The clocks of two instances may differ a little. A hold ends by Marzban's clock, which
        -- may be up to an hour ahead.
        'do not hold the time that it has left',
        NOT s.closed AND s.paid #> '{term,until}' IS DISTINCT FROM 'null'
            AND paid.seconds - coalesce(h.seconds, 0) NOT BETWEEN -120 AND 3720
    ), (
        'do not agree with it about a queued renewal',
        (s.queued IS NULL) <> (s.lots ->> 'queued' IS NULL)
    )
) AS fault (text, is_there)
WHERE fault.is_there
