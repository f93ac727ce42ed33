{# What the rows that a release did not count could do to its quantiles. All of this is read from noised counts. #}

{#
  One row for each segment and arm. `excess_loss` is the rows that it lost beyond the share that another arm lost, and
  `cut` the rows that the bound cut from its segment. Each is 0 unless it stands out from chance, or if the release is
  too old to have counted it.
#}
{% macro _rows_that_stand_out(release, keys) -%}
{%- set arm, lost, cut = qte_sql._leading(keys) ~ 'arm', qte_sql._lost_bin(), qte_sql._cut_bin() -%}
with histograms as (
    select
        {{ arm }}, max(max_per_unit) as max_per_unit,
        {{ qte_sql._double('sum(case when bin >= ' ~ lost ~ ' then n end)') }} as size,
        count(unit) > 0 as is_of_unit,
        sum(case when bin >= {{ lost }} then noise_variance end) as size_noise,
        {%- for name, bin in [['lost', lost], ['cut', cut]] %}
        {{ qte_sql._double('sum(case when bin = ' ~ bin ~ ' then n end)') }} as {{ name }},
        sum(case when bin = {{ bin }} then noise_variance end) as {{ name }}_noise{{ ',' if not loop.last }}
        {%- endfor %}
    from {{ release }}
    group by {{ arm }}, unit
),
arms as (
    select
        {{ arm }},
        greatest(sum(size), 1) as size,
        {{ qte_sql._in_unit_interval('coalesce(sum(lost), 0) / greatest(sum(size), 1)') }} as share,
        coalesce(
            max(max_per_unit), sum(case when is_of_unit then size * size end) / greatest(sum(size), 1), 1
        ) as unit_size,
        sum(size_noise) as size_noise, sum(lost_noise) as lost_noise, sum(cut) as cut, sum(cut_noise) as cut_noise
    from histograms
    group by {{ arm }}
),
margins as (
    -- Four standard deviations of the noise, whose tails are heavy, and three of the sampling.
    -- The sampling is that of whole units being lost, which is the worst case.
    select
        *,
        16 * (lost_noise * (1 - 2 * share) + size_noise * share * share) / (size * size) as noise_margin,
        9 * unit_size / size as sampling_margin
    from arms
),
pairs as (
    select
        own.*,
        own.share - other.share as gap,
        (own.share * own.size + other.share * other.size) / (own.size + other.size) as pooled_share,
        own.noise_margin + other.noise_margin as noise_margins,
        own.sampling_margin + other.sampling_margin as sampling_margins
    from margins as own join margins as other on true{{ qte_sql._and_same(keys, 'own', 'other') }}
)
select
    {{ arm }},
    max(case
        when gap > 0 and gap * gap > noise_margins + sampling_margins * pooled_share * (1 - pooled_share)
        then gap * size
        else 0
    end) as excess_loss,
    max(case when cut > 4 * sqrt(cut_noise) then cut else 0 end) as cut
from pairs
group by {{ arm }}
{%- endmacro %}

{# Whether so many `rows`, if all lay on one side of the quantile, would move it by more than its standard error. #}
{% macro _could_move(rows) %}{{ rows }} * greatest(quantile, 1 - quantile) > sqrt(variance){% endmacro %}
