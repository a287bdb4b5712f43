//! Cards that were merged get one prize and one badge.

use geoclaim_client::{Card, Finish};

use super::{AT_THE_VENUE, Organiser};

#[tokio::test]
async fn a_card_that_was_merged_into_another_shares_its_finish_whichever_finishes_first() {
    let organiser = Organiser::up(AT_THE_VENUE, &["", ""]).await;
    let served = organiser.serve("--stamp-wait 0s").await;
    let merged = |into: &Finish, other: &Finish| {
        let mut finish = into.clone();
        finish.joined.push(other.secret);
        finish
    };
    for merged_card_is_first in [true, false] {
        let (first, second) = (served.walk(&[0, 1]).await, served.walk(&[0, 1]).await);
        let mut order = [merged(&second, &first), first];
        order.rotate_left(usize::from(!merged_card_is_first));
        let made = served.try_finish(&order[0]).await.unwrap();
        let shared = served.try_finish(&order[1]).await.unwrap();
        assert_eq!((&shared.code, shared.token), (&made.code, made.token));
        assert_eq!(served.try_finish(&second).await.unwrap().code, made.code);
    }

    // A card that is merged in after the finish shares it too.
    let (finished, later) = (served.walk(&[0, 1]).await, served.walk(&[0, 1]).await);
    let code = served.try_finish(&finished).await.unwrap().code;
    served.try_finish(&merged(&finished, &later)).await.unwrap();
    assert_eq!(served.try_finish(&later).await.unwrap().code, code);
    assert_eq!(organiser.console(&served).await.summary(&served).await["finishers"], 3);

    // A card that repeats a forgotten finish names its token, and so cannot make another by mistake.
    let fresh = served.walk(&[0, 1]).await;
    assert_eq!(served.post(&format!("rally/finish?token={}", later.token()), &fresh).await["code"], "other_token");
    assert_eq!(served.post(&format!("rally/finish?token={}", fresh.token()), &fresh).await["badge"], "queued");

    let mut crowd = served.finish(&Card::random(), &[]);
    crowd.joined = vec![crowd.secret; 17];
    assert_eq!(served.try_finish(&crowd).await.unwrap_err(), "malformed");
}
