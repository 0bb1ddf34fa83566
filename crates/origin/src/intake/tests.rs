use super::*;

const MIB: u64 = 1 << 20;

fn intake(budget: u64) -> Intake {
    Intake::new(DownloadBudget::new(budget), 8 * MIB, Duration::from_secs(1))
}

fn chunks(mebibytes: usize) -> impl Stream<Item = Result<Bytes, Error>> + Unpin {
    let chunk = Bytes::from(vec![7; 64 << 10]);
    Box::pin(futures::stream::repeat(chunk).take(mebibytes.saturating_mul(16)).then(
        |chunk| async {
            tokio::task::yield_now().await;
            Ok(chunk)
        },
    ))
}

#[tokio::test(start_paused = true)]
async fn a_download_waits_for_room_and_is_refused_if_none_comes() {
    let intake = intake(4 * MIB);
    let first = intake.download(chunks(3), Some(3 * MIB), intake.deadline(), None).await.unwrap();
    let second = intake.download(chunks(3), Some(3 * MIB), intake.deadline(), None).await;
    assert!(matches!(second, Err(Error::Busy)));
    drop(first);
    assert!(intake.download(chunks(3), Some(3 * MIB), intake.deadline(), None).await.is_ok());
}

#[tokio::test(start_paused = true)]
async fn chunked_downloads_that_together_pass_the_budget_all_finish() {
    let intake = intake(4 * MIB);
    let one = || async {
        intake.download(chunks(5), None, intake.deadline(), None).await.unwrap().bytes.len()
    };
    let lengths = futures::future::join_all((0..8).map(|_| one())).await;
    assert_eq!(lengths, [5 << 20; 8]);
}

#[tokio::test(start_paused = true)]
async fn uneven_chunks_come_out_whole_and_in_order() {
    let (intake, sent) =
        (intake(4 * MIB), (0..999_999u32).map(|index| (index % 251) as u8).collect::<Bytes>());
    for (chunk_size, length) in [(7001, None), (300_000, None), (7001, Some(999_999))] {
        let chunks =
            futures::stream::iter(sent.chunks(chunk_size).map(|chunk| Ok(sent.slice_ref(chunk))));
        assert_eq!(
            intake.download(chunks, length, intake.deadline(), None).await.unwrap().bytes,
            sent
        );
    }
}

#[tokio::test(start_paused = true)]
async fn an_endless_download_stops_at_the_limit() {
    let intake = intake(4 * MIB);
    let result = intake.download(chunks(usize::MAX), None, intake.deadline(), None).await;
    assert!(matches!(result, Err(Error::TooLarge { limit }) if limit == 8 * MIB));
}

/// Sends `sent` of `length` MiB and then nothing more.
fn stall(intake: &Intake, sent: usize, length: u64) {
    let intake = intake.clone().with_download_timeout(Duration::from_secs(3600));
    let deadline = Deadline { longest_silence: Duration::from_secs(3600), ..intake.deadline() };
    let chunks = chunks(sent).chain(futures::stream::pending());
    tokio::spawn(async move { intake.download(chunks, Some(length * MIB), deadline, None).await });
}

#[tokio::test(start_paused = true)]
async fn an_origin_holds_only_what_has_arrived_and_leaves_room_for_the_others() {
    let budget = DownloadBudget::new(16 * MIB);
    let origin = || Intake::new(budget.clone(), 16 * MIB, Duration::from_secs(1)).with_rivals(true);
    let (slow, healthy) = (origin(), origin());
    stall(&slow, 1, 14);
    tokio::time::sleep(Duration::from_millis(1)).await;
    assert_eq!(budget.in_use(), MIB);
    (0..30).for_each(|_| stall(&slow, 1, 2));
    tokio::time::sleep(Duration::from_millis(1)).await;
    assert!((6 * MIB..=8 * MIB).contains(&budget.in_use()), "{}", budget.in_use());
    let began = Instant::now();
    healthy.download(chunks(7), Some(7 * MIB), healthy.deadline(), None).await.unwrap();
    assert_eq!(began.elapsed(), Duration::ZERO);
}

#[tokio::test(start_paused = true)]
async fn any_mix_of_downloads_finishes_and_those_of_known_length_keep_to_the_budget() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (budget, all_known) = (DownloadBudget::new(5 * MIB), seed % 2 == 0);
        let origins: Vec<_> = (0..random.usize(1..4))
            .map(|_| {
                Intake::new(budget.clone(), 8 * MIB, Duration::from_secs(60)).with_rivals(true)
            })
            .collect();
        let one = |_| {
            let (intake, size) = (&origins[random.usize(..origins.len())], random.usize(1..5));
            let length = (all_known || random.bool()).then_some(size as u64 * MIB);
            let (pause, budget) = (Duration::from_millis(random.u64(..4)), &budget);
            let paced = chunks(size).then(move |chunk| async move {
                tokio::time::sleep(pause).await;
                assert!(budget.in_use() <= if all_known { 5 * MIB } else { 9 * MIB });
                chunk
            });
            async move {
                let body = intake.download(Box::pin(paced), length, intake.deadline(), None).await;
                assert_eq!(body.unwrap().bytes.len(), size << 20, "seed {seed}");
            }
        };
        futures::future::join_all((0..12).map(one)).await;
        assert_eq!(budget.in_use(), 0);
    }
}

#[tokio::test(start_paused = true)]
async fn a_steady_download_may_outlast_the_longest_silence_but_not_its_own_limit() {
    let intake = intake(4 * MIB).with_download_timeout(Duration::from_secs(20));
    let paced = async |pause_ms, mebibytes| {
        let chunks = chunks(mebibytes).then(async |chunk| {
            tokio::time::sleep(Duration::from_millis(pause_ms)).await;
            chunk
        });
        intake.download(Box::pin(chunks), None, intake.deadline(), None).await.map(drop)
    };
    assert!(paced(900, 1).await.is_ok());
    assert!(matches!(paced(1100, 1).await, Err(Error::TimedOut)));
    assert!(matches!(paced(900, 2).await, Err(Error::TimedOut)));
}
