{# The rows of qte_sql__left_out that the user can put right. dbt counts a test's warning, and not a logged one. #}
{% test _needs_no_repair(model) %}
select experiment, metric, reason, n, units
from {{ model }}
where reason in ('changed_settings', 'late_rows', 'late_assignment', 'reassigned', 'mixed_later', 'bad_weight')
{% endtest %}
