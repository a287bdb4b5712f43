//! The present binary's `audit` and `sources`, on the contracts that a release deployed.

use super::Release;
use crate::explorers::solc::assert_sources_reproduce;

#[tokio::test]
async fn a_released_rallys_contracts_pass_the_audit_and_compile_from_the_written_sources() {
    for release in Release::with_rallies() {
        let rally = release.restore_rally("sqlite").await;
        let user = &rally.restored.user;
        let report = user.run("audit --json").json();
        assert_eq!(report["contracts"][3]["contract"], "badge");
        assert_eq!(report["unchecked"], serde_json::json!([]));
        user.run("sources --out out").ok();
        let names = assert_sources_reproduce(user, &rally.restored.anvil).await;
        assert_eq!(names, ["registry", "proximity verifier", "attested verifier", "badge"]);
    }
}
