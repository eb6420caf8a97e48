//! Counters, timings and gauges, for Prometheus.

mod gauges;

use std::sync::LazyLock;

use metrics_exporter_prometheus::{BuildError, PrometheusBuilder, PrometheusHandle};

use crate::app::App;
use crate::base::error::Result;

/// The upper bounds of the buckets that timings are counted in.
const BUCKET_SECONDS: [f64; 9] = [0.005, 0.02, 0.05, 0.1, 0.25, 1.0, 2.5, 10.0, 30.0];

/// Nothing is counted until this is first used.
static RECORDER: LazyLock<Result<PrometheusHandle, BuildError>> = LazyLock::new(|| {
    PrometheusBuilder::new()
        .set_buckets(&BUCKET_SECONDS)?
        .install_recorder()
});

/// Starts counting, if metrics are turned on.
pub(crate) fn start(app: &App) {
    if app.config.metrics_token.is_some() {
        LazyLock::force(&RECORDER);
    }
}

/// The background job that folds recorded timings into their buckets. Without it they would pile up
/// between scrapes, and for ever if nobody scrapes.
pub async fn tidy(app: App) -> Result<()> {
    if app.config.metrics_token.is_some()
        && let Ok(recorder) = &*RECORDER
    {
        recorder.run_upkeep();
    }

    Ok(())
}

/// Every metric as it stands now, in Prometheus's text format.
pub(crate) async fn render(app: &App) -> Result<String, &'static BuildError> {
    gauges::read(app).await;
    RECORDER.as_ref().map(PrometheusHandle::render)
}
