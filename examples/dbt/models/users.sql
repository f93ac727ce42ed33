-- Simulated: 45,000 users, ten to an account, who arrive during the first week of March.
-- The first 20,000 are in two experiments, and each later 5,000 in one.
select
    user_id,
    user_id // 10 as account_id,
    ['android', 'ios', 'web'][1 + user_id % 3] as platform,
    timestamp '2026-03-01' + to_hours(user_id % 168) as arrived_at,
    case when user_id < 20000 then ['cache', 'image_cdn']
        else [['prefetch', 'q1_holdout', 'team_cache', 'new_editor', 'recommendations'][user_id // 5000 - 3]]
    end as experiments
from range(45000) as users (user_id)
