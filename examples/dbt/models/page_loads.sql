-- Simulated: each treatment changes a page's time once its user is exposed. The CDN and the prefetch do nothing, but
-- the prefetch's users see the site get 4% slower each day.
with loads as (
    select
        user_id,
        account_id,
        timestamp '2026-03-01' + to_minutes((md5_number_lower(user_id || ':' || visit) % 20160)::integer) as loaded_at,
        (md5_number_upper(user_id || ':' || visit) + 0.5) / 2 ** 64 as chance
    from {{ ref('users') }}
    cross join range(15) as visits (visit)
),
arms as (
    select user_id, experiment, variant, exposed_at from {{ ref('assignments') }} where experiment <> 'image_cdn'
    union all
    select user_id, experiment, variant, exposed_at
    from {{ ref('account_assignments') }} join {{ ref('users') }} using (account_id)
)
select
    user_id,
    account_id,
    loaded_at,
    (80 + user_id * 37 % 100) * (chance / (1 - chance)) ** 0.3 * case
        when experiment = 'prefetch' then 1.04 ** day(loaded_at)
        when loaded_at < exposed_at then 1
        when (experiment, variant) in (('cache', 'B'), ('team_cache', 'B')) then 0.9
        when variant = 'launched' then 0.85
        when (experiment, variant) = ('recommendations', 'on') then 1.15
        else 1
    end as latency_ms
from loads
join arms using (user_id)
