{# The stored tables belong together, and a run must not go on with only some of them. #}

{#
  Counts mean nothing without the bins that they were made in, and bins that are made again come out differently.
  So nothing is added to counts whose bins are missing, in part or whole.
#}
{% macro _require_bins(histograms, bins) %}
  {% set counts = qte_sql._existing(histograms) if qte_sql._is_building() and not flags.EMPTY else none %}
  {% if counts is none %}{{ return(none) }}{% endif %}
  {% for row in run_query(qte_sql._missing_bins(counts, qte_sql._existing(bins))) %}
    {% set metric, version = row[0], row[1] | int %}
    {% do qte_sql._refuse(
      bins ~ ' lacks the bins that metric "' ~ metric ~ '", version ' ~ version ~ ', was counted in, or has'
      ~ ' missing or repeated rows. Nothing was changed. Restore that table from a backup, or if the counts were made'
      ~ ' under --defer, dbt clone it. Without those bins the counts cannot be read: to start again from the events'
      ~ ' that remain, delete the rows of that metric from the stored tables of ' ~ counts.schema
      ~ ', as "Back up and restore" in docs/guides/daily-results.md says'
    ) %}
  {% endfor %}
{% endmacro %}

{# Each metric and version that has counts, and no whole set of bins with their fingerprint. `bins` may be none. #}
{% macro _missing_bins(counts, bins) -%}
select needed.metric, needed.version
from (select distinct metric, version, fingerprint from {{ counts }} where fingerprint is not null) as needed
{%- if bins is not none %}
left join (
    select metric, version, max(fingerprint) as whole_fingerprint
    from {{ bins }}
    group by metric, version
    having count(distinct fingerprint) = 1 and {{ qte_sql._is_whole_set_of_bins() }}
) as whole
    -- A metric's earlier rows are counted in its own bins
    on replace(whole.metric, ' (before)', '') = replace(needed.metric, ' (before)', '')
    and whole.version = needed.version
    and whole.whole_fingerprint = needed.fingerprint
where whole.metric is null
{%- endif %}
order by needed.metric, needed.version
{%- endmacro %}

{# Past days show that there were counts. New ones would lack the deleted events, and overwrite those days. #}
{% macro _require_counts(histograms) %}
  {% if not qte_sql._is_building() or qte_sql._has_rows(histograms) %}{{ return(none) }}{% endif %}
  {% set by_day = qte_sql._model_table('effects_by_day') %}
  {% if qte_sql._has_rows(by_day) %}
    {% do qte_sql._refuse(
      histograms ~ ' is missing or empty, though ' ~ by_day ~ ' has results that were counted in it. Nothing was'
      ~ ' changed. Restore it, or rename it if its alias has changed. To start again from the events that remain, drop '
      ~ by_day ~ ' too'
    ) %}
  {% endif %}
{% endmacro %}

{% macro _has_rows(table) %}
  {% set found = qte_sql._existing(table) %}
  {{ return(found is not none and run_query('select 1 as found from ' ~ found ~ ' limit 1').rows | length > 0) }}
{% endmacro %}
