-- Simulated: all of an account's users get the same arm.
select
    account_id,
    'team_cache' as experiment,
    if(md5_number_lower('team_cache' || account_id) % 2 = 0, 'A', 'B') as variant,
    min(arrived_at) as exposed_at
from {{ ref('users') }}
where 'team_cache' in experiments
group by account_id
