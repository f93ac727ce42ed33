-- Simulated: one user in five opens the editor, on five days. The new editor saves 20% faster.
select
    user_id,
    arrived_at + to_hours(30 * edit + 2) as edited_at,
    (400 + md5_number_lower('save' || user_id || ':' || edit) % 800) * if(variant = 'new', 0.8, 1) as save_ms
from {{ ref('users') }}
left join (from {{ ref('assignments') }} where experiment = 'new_editor') using (user_id)
cross join range(5) as edits (edit)
where md5_number_lower('editor' || user_id) % 5 = 0
