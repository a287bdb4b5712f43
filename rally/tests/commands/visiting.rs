//! What a visitor's card does, for tests that follow cards through a day.

use geoclaim_client::api::{FinishStatus, StopPresence};
use geoclaim_client::{Attestation, Card, Claim, DropId, Finish, Ticket};
use geoclaim_testbed::faults::until;
use serde_json::{Value, json};

use super::{Device, Organiser, Served};

/// The devices that hand out each stop's codes: a kiosk, a guide, or the console for printed tickets.
pub(super) struct Staff {
    pub(super) console: Device,
    at_stop: Vec<(DropId, Device)>,
}

impl Staff {
    pub(super) async fn pair(console: Device, served: &Served) -> Self {
        let mut at_stop = Vec::new();
        for (index, stop) in served.info.stops.iter().enumerate() {
            if matches!(stop.presence, StopPresence::Kiosk | StopPresence::Guide) {
                at_stop.push((stop.drop.id, console.add(served, &stop.presence.to_string(), Some(index)).await));
            }
        }
        Self { console, at_stop }
    }

    /// A new ticket of a kiosk stop or a printed one.
    pub(super) async fn ticket(&self, served: &Served, stop: usize) -> Ticket {
        let text = match self.device(served.drop(stop)) {
            Some(kiosk) => kiosk.ok(served, "kiosk/codes", json!({ "count": 1 })).await["codes"][0]["ticket"].take(),
            None => {
                let order = json!({ "stop": served.drop(stop), "count": 1 });
                self.console.ok(served, "console/tickets", order).await["tickets"][0].take()
            }
        };
        text.as_str().unwrap().parse().unwrap()
    }

    /// A card's stamp at any kind of stop.
    pub(super) async fn stamp(&self, served: &Served, card: &Card, stop: usize) -> Claim {
        let (domain, drop) = (served.info.domain, &served.info.stops[stop].drop);
        match served.info.stops[stop].presence {
            StopPresence::Open => served.stamp(card, stop),
            StopPresence::Guide => {
                let claimant = card.stamp_key(domain, drop.id).address();
                let unsigned = Attestation::new(domain, claimant, served.position(stop), 0).unwrap();
                let request = json!({ "claimant": claimant, "commitment": unsigned.public_part().commitment });
                let signed = self.device(drop.id).unwrap().ok(served, "guide/attest", request).await;
                let mut file: Value = serde_json::from_str(&unsigned.to_json()).unwrap();
                (file["fix_time"], file["signature"]) = (signed["fix_time"].clone(), signed["signature"].clone());
                served.stamp_with(card, stop, |it| it.attestation(Attestation::from_json(&file.to_string()).unwrap()))
            }
            _ => {
                let ticket = self.ticket(served, stop).await;
                served.stamp_with(card, stop, |request| request.ticket(ticket))
            }
        }
    }

    fn device(&self, drop: DropId) -> Option<&Device> {
        self.at_stop.iter().find(|(id, _)| *id == drop).map(|(_, device)| device)
    }
}

impl Served {
    /// Reads the rally again, as an open card does.
    pub(super) async fn reread(&mut self) {
        self.info = self.server.client.clone().with_areas_and_repeats().rally().await.unwrap();
    }

    /// Waits until the relayer's clock has followed a jump of the chain's.
    pub(super) async fn follow_clock(&mut self, organiser: &Organiser) {
        organiser.bed.mine(1).await;
        let now = organiser.bed.now().await;
        until("the relayer has the chain's time", async || {
            self.reread().await;
            self.info.now.abs_diff(now) < 300
        })
        .await;
    }

    pub(super) async fn post(&self, path: &str, body: &impl serde::Serialize) -> Value {
        let request = reqwest::Client::new().post(format!("{}/v1/{path}", self.server.url));
        request.json(body).send().await.unwrap().json().await.unwrap_or_default()
    }

    /// What the relayer tells a card of its stamps at `drops`.
    pub(super) async fn look_up(&self, card: &Card, drops: &[DropId]) -> Vec<Value> {
        let query = |&drop| json!({ "drop": drop, "claimant": card.stamp_key(self.info.domain, drop).address() });
        serde_json::from_value(self.post("rally/stamps", &Vec::from_iter(drops.iter().map(query))).await).unwrap()
    }

    pub(super) async fn until_counted(&self, card: &Card, drops: &[DropId]) -> Vec<Value> {
        let counted = async || self.look_up(card, drops).await.iter().all(|stamp| stamp["status"] == "confirmed");
        let first = json!(self.look_up(card, drops).await);
        until(&format!("the card's stamps at {drops:?} count, which were {first}"), counted).await;
        self.look_up(card, drops).await
    }

    /// The finish, or the code of its refusal.
    pub(super) async fn try_finish(&self, finish: &Finish) -> Result<FinishStatus, String> {
        let answer = self.post("rally/finish", finish).await;
        serde_json::from_value(answer.clone()).map_err(|_| answer["code"].as_str().unwrap().into())
    }

    pub(super) fn finish_at(&self, card: &Card, drops: &[DropId]) -> Finish {
        card.finish(self.info.domain, self.info.badge, None, drops)
    }
}
