-- Simulated: 20,000 users who each enter two experiments during the first week of March.
select
    user_id,
    experiment,
    arms[1 + (md5_number_lower(experiment || user_id) % 2)::integer] as variant,
    ['android', 'ios', 'web'][1 + user_id % 3] as platform,
    timestamp '2026-03-01' + to_hours(user_id % 168) as exposed_at
from range(20000) as users (user_id)
cross join (values ('cache', ['A', 'B']), ('image_cdn', ['origin', 'cdn'])) as experiments (experiment, arms)
