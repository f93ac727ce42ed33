{#
  Sizes past which a call is refused. They lie above real use, and docs/reference/limits.md gives the reasons.
  Those of single options are in options/table.sql.
#}
{% macro _limits() %}
  {{ return({
    'heavy_values': 8000, 'strata': 32767, 'sketch_counters': 100000000, 'noised_counts': 500000000
  }) }}
{% endmacro %}

{# `found` is how many combinations of arm and segment there are, or at least. #}
{% macro _ensure_few_strata(found) -%}
{{ qte_sql._ensure(found ~ ' <= ' ~ qte_sql._limits().strata, [
    "'found '", found, "' combinations of arm and segment, and " ~ qte_sql._limits().strata
      ~ " is the most; '",
    "'are unit and arm the right way round, and are the segments few?'"
]) }}
{%- endmacro %}

{# Swapped columns show in the first rows, long before a query over all of them would find out. #}
{% macro _first_strata(source, labels) -%}
select {{ qte_sql._ensure_few_strata('count(*)') }} as checked
from (select distinct * from (select {{ labels | join(', ') }} from {{ source }} limit 500000) as first_rows) as seen
{%- endmacro %}
