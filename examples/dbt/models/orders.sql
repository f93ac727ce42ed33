-- Simulated: on each of seven days, 4% of users buy, or 6% of those who are shown recommendations.
select
    user_id,
    arrived_at + to_hours(24 * day + 3) as ordered_at,
    10 + md5_number_lower('amount' || user_id || ':' || day) % 9000 / 100 as amount
from {{ ref('users') }}
left join (from {{ ref('assignments') }} where experiment = 'recommendations') using (user_id)
cross join range(7) as days (day)
where md5_number_lower('buys' || user_id || ':' || day) % 100 < if(variant = 'on', 6, 4)
