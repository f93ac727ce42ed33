-- Simulated: a hash of the experiment and the user stands in for the coin.
with entries as (
    select *, md5_number_lower(experiment || user_id) as coin
    from (select *, unnest(experiments) as experiment from {{ ref('users') }})
    where experiment <> 'team_cache'
)
select
    user_id,
    experiment,
    case experiment
        when 'cache' then if(coin % 2 = 0, 'A', 'B')
        when 'image_cdn' then if(coin % 2 = 0, 'origin', 'cdn')
        when 'prefetch' then if(coin % 100 < if(arrived_at < '2026-03-04', 10, 50), 'on', 'off')
        when 'q1_holdout' then if(coin % 100 < 5, 'holdout', 'launched')
        when 'new_editor' then if(coin % 2 = 0, 'old', 'new')
        when 'recommendations' then if(coin % 2 = 0, 'off', 'on')
    end as variant,
    platform,
    arrived_at as exposed_at
from entries
