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
      ~ ' missing or repeated rows. Nothing was changed. Restore that table from a backup. If there is none, the counts'
      ~ ' cannot be read: delete the rows of "' ~ metric ~ '" and "' ~ metric ~ ' (before)" from ' ~ counts
      ~ ', the bins and qte_sql__effects_by_day, and the next build counts the events that remain'
    ) %}
  {% endfor %}
{% endmacro %}

{# Each metric and version that has counts, and no whole set of bins with their fingerprint. `bins` may be none. #}
{% macro _missing_bins(counts, bins) -%}
select needed.metric, needed.version
from (select distinct metric, version, fingerprint from {{ counts }} where fingerprint is not null) as needed
{%- if bins is not none %}
left join (
    select metric, version, max(fingerprint) as fingerprint
    from {{ bins }}
    group by metric, version
    having count(distinct fingerprint) = 1 and {{ qte_sql._is_whole_set_of_bins() }}
) as whole
    -- A metric's earlier rows are counted in its own bins
    on replace(whole.metric, ' (before)', '') = replace(needed.metric, ' (before)', '')
    and whole.version = needed.version
    and whole.fingerprint = needed.fingerprint
where whole.metric is null
{%- endif %}
order by needed.metric, needed.version
{%- endmacro %}
