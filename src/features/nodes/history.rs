//! What each node did, in buckets that widen with age. A node never has more than about 1,300 rows.

use chrono::TimeDelta;
use sqlx::{PgConnection, PgExecutor, PgPool};

use crate::base::error::Result;
use crate::base::ids::NodeId;
use crate::base::string_enum;
use crate::base::units::{Speed, Time};
use crate::domain::access::Operator;
use crate::upstream::{Machine, Traffic};

/// The widths of the buckets in seconds, and for how many seconds each is kept.
const WIDTHS: [i32; 3] = [60, 900, 21_600];
const KEPT: [i32; 3] = [2 * 3600, 8 * 86_400, 92 * 86_400];

/// What one poll, or several, saw of a node.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub polls: i32,
    pub up_polls: i32,
    /// How often it went from connected to not.
    pub drops: i32,
    /// The length of time over which `traffic` was counted.
    pub seconds: i32,
    pub traffic: Traffic,
    pub machine: Option<Machine>,
}

pub async fn add(db: impl PgExecutor<'_>, node: NodeId, at: Time, tally: Tally) -> Result<()> {
    let machine_polls = i32::from(tally.machine.is_some());
    let cpu = tally
        .machine
        .map_or(0, |machine| machine.cpu_percent as i32);
    let memory = tally
        .machine
        .map_or(0, |machine| machine.memory_percent as i32);

    sqlx::query!(
        "WITH kinds AS (SELECT * FROM unnest($2::int[], $3::int[]) AS kind (width, kept)),
         old AS (
             DELETE FROM node_history h USING kinds k
             WHERE node_id = $1 AND h.width = k.width
               AND at < $4::timestamptz - make_interval(secs => kept)
         )
         INSERT INTO node_history AS h
         SELECT $1, width, date_bin(make_interval(secs => width), $4, 'epoch'),
                $5, $6, $7, $8, $9, $10, $11, $12, $13
         FROM kinds
         ON CONFLICT (node_id, width, at) DO UPDATE
         SET polls = h.polls + $5, up_polls = h.up_polls + $6, drops = h.drops + $7,
             seconds = h.seconds + $8, uplink = h.uplink + $9, downlink = h.downlink + $10,
             machine_polls = h.machine_polls + $11, cpu = h.cpu + $12, memory = h.memory + $13",
        node.0,
        &WIDTHS[..],
        &KEPT[..],
        at,
        tally.polls,
        tally.up_polls,
        tally.drops,
        tally.seconds,
        tally.traffic.uplink,
        tally.traffic.downlink,
        machine_polls,
        cpu,
        memory,
    )
    .execute(db)
    .await?;

    Ok(())
}

/// What a node's health is judged by.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Recent {
    /// This and the four fields after it cover the last five minutes.
    pub seconds: i64,
    pub uplink: i64,
    pub downlink: i64,
    pub cpu: Option<i64>,
    pub memory: Option<i64>,
    /// How often it lost its connection in the last hour.
    pub drops: i64,
    /// This and `up_polls` cover the last day.
    pub polls: i64,
    pub up_polls: i64,
    /// The speed in the busiest quarter of an hour of the last week. The last three hours are left
    /// out, or a surge would raise the capacity that it is measured against.
    pub peak: Option<i64>,
    /// For how long the node was watched to find `peak`.
    pub peak_seconds: i64,
    /// Whether it carried any traffic in the last week.
    pub has_carried: bool,
}

pub(super) async fn recent(db: &mut PgConnection, node: NodeId, now: Time) -> Result<Recent> {
    let recent = sqlx::query_as!(
        Recent,
        r#"SELECT coalesce(sum(seconds) FILTER (WHERE lately), 0) AS "seconds!",
                  coalesce(sum(uplink) FILTER (WHERE lately), 0)::bigint AS "uplink!",
                  coalesce(sum(downlink) FILTER (WHERE lately), 0)::bigint AS "downlink!",
                  sum(cpu) FILTER (WHERE lately)
                      / nullif(sum(machine_polls) FILTER (WHERE lately), 0) AS cpu,
                  sum(memory) FILTER (WHERE lately)
                      / nullif(sum(machine_polls) FILTER (WHERE lately), 0) AS memory,
                  coalesce(sum(drops) FILTER (WHERE width = 60 AND age < '1 hour'), 0) AS "drops!",
                  coalesce(sum(polls) FILTER (WHERE width = 900 AND age < '1 day'), 0) AS "polls!",
                  coalesce(sum(up_polls) FILTER (WHERE width = 900 AND age < '1 day'), 0)
                      AS "up_polls!",
                  max(greatest(uplink, downlink) / nullif(seconds, 0) * 8)
                      FILTER (WHERE earlier) AS peak,
                  coalesce(sum(seconds) FILTER (WHERE earlier), 0) AS "peak_seconds!",
                  coalesce(bool_or(uplink > 0 OR downlink > 0), false) AS "has_carried!"
           FROM node_history,
                LATERAL (SELECT $2::timestamptz - at AS age) a,
                LATERAL (
                    SELECT width = 60 AND age < '5 minutes' AS lately,
                           width = 900 AND age > '3 hours' AND seconds >= 600 AS earlier
                ) b
           WHERE node_id = $1 AND width <= 900 AND age < '7 days'"#,
        node.0,
        now,
    );
    Ok(recent.fetch_one(db).await?)
}

string_enum! {
    #[derive(Default)]
    #[schema(as = HistorySpan)]
    pub enum Span {
        #[default]
        Hour,
        Day,
        Month,
    }
}

/// How a span is divided into points.
struct Shape {
    /// The width in seconds of the buckets that the points are read from.
    width: i32,
    /// The length of one point in seconds.
    step: i32,
    count: i32,
}

impl Span {
    fn shape(self) -> Shape {
        match self {
            // Marzban's 30 seconds and our minute do not keep step, so single minutes would be
            // jagged.
            Self::Hour => Shape {
                width: WIDTHS[0],
                step: 180,
                count: 20,
            },
            Self::Day => Shape {
                width: WIDTHS[1],
                step: WIDTHS[1],
                count: 96,
            },
            Self::Month => Shape {
                width: WIDTHS[2],
                step: WIDTHS[2],
                count: 120,
            },
        }
    }
}

/// One point of a chart. `None` means that a value is not known, which is not the same as zero.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub at: Time,
    pub uplink: Option<Speed>,
    pub downlink: Option<Speed>,
    pub was_down: bool,
    pub cpu: Option<i64>,
    pub memory: Option<i64>,
}

/// A node's history over the span, as evenly spaced points, oldest first.
pub async fn points(
    db: &PgPool,
    _: &Operator,
    node: NodeId,
    span: Span,
    now: Time,
) -> Result<Vec<Point>> {
    let Shape { width, step, count } = span.shape();

    // The last point ends with the present bucket.
    let into_bucket =
        TimeDelta::microseconds(now.timestamp_micros() % (i64::from(width) * 1_000_000));
    let start = now - into_bucket + TimeDelta::seconds((width - step * count).into());

    let rows = sqlx::query!(
        r#"SELECT p.at AS "at!", sum(seconds) AS seconds,
                  sum(uplink)::bigint AS uplink, sum(downlink)::bigint AS downlink,
                  coalesce(sum(polls - up_polls) > 0, false) AS "was_down!",
                  sum(cpu) / nullif(sum(machine_polls), 0) AS cpu,
                  sum(memory) / nullif(sum(machine_polls), 0) AS memory
           FROM (
               SELECT $3::timestamptz + make_interval(secs => nth * $4::int) AS at
               FROM generate_series(0, $5 - 1) nth
           ) p
           LEFT JOIN node_history h
               ON node_id = $1 AND width = $2
              AND h.at >= p.at AND h.at < p.at + make_interval(secs => $4)
           GROUP BY 1
           ORDER BY 1"#,
        node.0,
        width,
        start,
        step,
        count,
    );
    let points = rows.fetch_all(db).await?.into_iter().map(|row| {
        let speed = |bytes: Option<i64>| Speed::of(bytes?, row.seconds?);
        let uplink = speed(row.uplink);
        let downlink = speed(row.downlink);

        Point {
            at: row.at,
            uplink,
            downlink,
            was_down: row.was_down,
            cpu: row.cpu,
            memory: row.memory,
        }
    });

    Ok(points.collect())
}
