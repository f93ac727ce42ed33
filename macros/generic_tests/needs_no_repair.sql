{# The rows of qte_sql__left_out that the user can put right. dbt counts a test's warning, and not a logged one. #}
{% test _needs_no_repair(model) %}
select experiment, metric, reason, n, units
from {{ model }}
where reason in {{ qte_sql._reasons_to_repair() }}
{% endtest %}
