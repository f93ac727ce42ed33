-- Simulated: once a user is exposed, the cache makes pages 10% faster. The CDN does nothing.
with loads as (
    select
        user_id,
        timestamp '2026-03-01' + to_minutes((md5_number_lower(user_id || ':' || visit) % 20160)::integer) as loaded_at,
        (md5_number_upper(user_id || ':' || visit) + 0.5) / 2 ** 64 as chance
    from range(20000) as users (user_id)
    cross join range(15) as visits (visit)
)
select
    user_id,
    loaded_at,
    (80 + user_id % 100) * (chance / (1 - chance)) ** 0.3
        * case when variant = 'B' and loaded_at >= exposed_at then 0.9 else 1 end as latency_ms
from loads
join {{ ref('assignments') }} using (user_id)
where experiment = 'cache'
