{# The stored tables belong together, and a run must not go on with only some of them. #}

{% macro _irreplaceable_steps() %}
  {{ return([
    'opening_days', 'opening_counts', 'recounts', 'activations', 'cells', 'unit_days', 'counted_days', 'arm_days',
    'counted_arm_days'
  ]) }}
{% endmacro %}

{# Past results show that there were counts. New ones would lack the deleted events, and overwrite those results. #}
{% macro _require_counts() %}
  {% if not qte_sql._is_counting() %}{{ return(none) }}{% endif %}
  {% set tables, missing = qte_sql._own_tables(), [] %}
  {% for name in qte_sql._irreplaceable_steps() if qte_sql._existing(tables[name]) is none %}
    {% do missing.append(name) %}
  {% endfor %}
  {% if not missing or qte_sql._old_table(tables) is not none %}{{ return(none) }}{% endif %}
  {% set is_migrating = missing | select('in', ['opening_days', 'opening_counts']) | list | length == 0
    and qte_sql._has_rows(tables.opening_days) %}
  {% for name in ['counted_arm_days'] + ([] if is_migrating else ['effects_by_day'])
    if qte_sql._has_rows(tables[name]) %}
    {% set lost = tables.unit_histograms if missing == qte_sql._irreplaceable_steps() else tables[missing[0]] %}
    {% do qte_sql._refuse(
      lost ~ ' is missing, though ' ~ tables[name] ~ ' has results that were counted in it. Nothing was changed.'
      ~ ' Restore the package\'s tables, or rename them if their aliases have changed. To start again from the events'
      ~ ' that remain, drop them all'
    ) %}
  {% endfor %}
{% endmacro %}

{#
  Counts mean nothing without the bins that they were made in, and bins that are made again come out differently.
  So nothing is added to counts whose bins are missing, in part or whole.
#}
{% macro _require_bins(bins) %}
  {% if not qte_sql._is_counting() %}{{ return(none) }}{% endif %}
  {% set used, series, is_in_use = [], qte_sql._existing(qte_sql._model_table('series')), 'true' %}
  {% if series is not none %}{% set is_in_use = qte_sql._matches('counted', series, ['metric', 'version']) %}{% endif %}
  {% for name in ['cells', 'opening_counts'] if qte_sql._existing(qte_sql._model_table(name)) is not none %}
    {% set table = qte_sql._existing(qte_sql._model_table(name)) %}
    {% do used.append(
      'select * from (select distinct metric, version, fingerprint from ' ~ table ~ ') as counted'
      ~ ' where fingerprint is not null and ' ~ is_in_use
    ) %}
  {% endfor %}
  {% for row in (run_query(qte_sql._missing_bins(used, qte_sql._existing(bins))) if used else []) %}
    {% do qte_sql._refuse(
      bins ~ ' lacks the bins that metric "' ~ row[0] ~ '", version ' ~ row[1] | int ~ ', was counted in, or has'
      ~ ' missing or repeated rows. Nothing was changed. Restore that table from a backup, or if the counts were made'
      ~ ' under --defer, dbt clone it. Without those bins the counts cannot be read: to start again from the events'
      ~ ' that remain, delete the rows of that metric from the stored tables, as "Back up and restore" in'
      ~ ' docs/guides/daily-results.md says'
    ) %}
  {% endfor %}
{% endmacro %}

{# Each metric and version that is `used`, and has no whole set of bins with its fingerprint. `bins` may be none. #}
{% macro _missing_bins(used, bins) -%}
select needed.metric, needed.version
from {{ qte_sql._nested(used | join('\nunion all\n')) }} as needed
{%- if bins is not none %}
left join (
    select metric, version, max(fingerprint) as whole_fingerprint
    from {{ bins }}
    group by metric, version
    having count(distinct fingerprint) = 1 and {{ qte_sql._is_whole_set_of_bins() }}
) as whole on whole.metric = needed.metric and whole.version = needed.version and whole_fingerprint = needed.fingerprint
where whole.metric is null
{%- endif %}
order by needed.metric, needed.version
{%- endmacro %}
