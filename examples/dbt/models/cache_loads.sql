select user_id, variant, latency_ms
from {{ ref('page_loads') }}
join {{ ref('assignments') }} using (user_id)
where experiment = 'cache' and loaded_at >= exposed_at
