#include "space/mesh.h"

#include <libqhull_r/qhull_ra.h>
#include <string.h>

/* The rim's spacing, in edges; and the nodes that a box gets by default, besides its sites. */
static const double coarser = 2.5, default_nodes = 50;

typedef struct {
    double at[3];
} vector;

static vector from(const double *a, const double *b)
{
    return (vector){{b[0] - a[0], b[1] - a[1], b[2] - a[2]}};
}

static double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static vector cross(const double *a, const double *b)
{
    return (vector){
        {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]}};
}

static double chord(const double *a, const double *b)
{
    const vector d = from(a, b);
    return sqrt(dot(d.at, d.at));
}

static vector point_of(const ok_points *points, int64_t i)
{
    return (vector){{points->x[i], points->y[i], points->z[i]}};
}

/* A disc, or a cap of the sphere, with unit vectors along its surface at the centre. */
typedef struct {
    const ok_geometry *geometry;
    vector centre, east, north;
    double radius; /* along the surface */
} disc;

static vector place(const ok_geometry *geometry, double east, double north)
{
    double memory[OK_COORDINATES], zero = 0;
    const ok_points point = ok_points_in(memory, 1);
    ok_points_place(
        &point, geometry,
        &(ok_observations){.east = &east, .north = &north, .time = &zero, .variable = &zero}, 0);
    return point_of(&point, 0);
}

static disc disc_around(const ok_geometry *geometry, bool sphere)
{
    const ok_region *box = &geometry->region;
    const double east = (box->west + box->east) / 2, middle = (box->south + box->north) / 2,
                 north = box->all_longitudes ? copysign(90, middle) : middle;
    disc d = {geometry, place(geometry, east, north), {{1, 0, 0}}, {{0, 1, 0}}, 0};
    if (sphere) {
        d.east = (vector){{-sin(east * OK_DEGREE), cos(east * OK_DEGREE), 0}};
        d.north = cross(d.centre.at, d.east.at);
        for (int c = 0; c < 3; c++)
            d.north.at[c] /= OK_RADIUS;
    }
    for (int step = 0; step <= 16; step++) {
        const double h = chord(
            d.centre.at,
            place(geometry, box->west, box->south + (box->north - box->south) * step / 16).at);
        d.radius = fmax(d.radius, sphere ? ok_distance_of_chord(OK_GREAT_CIRCLE, h) : h);
    }
    return d;
}

static double box_area(const ok_region *box, bool sphere)
{
    const double width = box->all_longitudes ? 360 : box->east - box->west;
    return sphere ? OK_RADIUS * OK_RADIUS * width * OK_DEGREE *
                        (sin(box->north * OK_DEGREE) - sin(box->south * OK_DEGREE))
                  : width * (box->north - box->south);
}

static bool in_box(const ok_mesh *mesh, const ok_region *box, const double *p)
{
    const double slack = mesh->edge / 2 / (mesh->sphere ? OK_RADIUS * OK_DEGREE : 1);
    const double east = mesh->sphere ? ok_unwrap(box, atan2(p[1], p[0]) / OK_DEGREE) : p[0],
                 north = mesh->sphere ? atan2(p[2], hypot(p[0], p[1])) / OK_DEGREE : p[1];
    return north >= box->south - slack && north <= box->north + slack &&
           (box->all_longitudes || (east >= box->west - slack && east <= box->east + slack));
}

static ok_status refuse_size(void)
{
    return OK_REFUSE("the mesh would pass %d nodes; lengthen its edge, or narrow its margin",
                     OK_MAX_NODES);
}

static ok_status offer(ok_mesh *mesh, vector p, double least)
{
    for (int64_t i = mesh->count - 1; i >= 0; i--) {
        const vector d = from(mesh->nodes[i], p.at);
        if (dot(d.at, d.at) < least * least)
            return OK_SUCCESS;
    }
    if (mesh->count == OK_MAX_NODES)
        return refuse_size();
    memcpy(mesh->nodes[mesh->count++], p.at, sizeof p.at);
    return OK_SUCCESS;
}

static vector on_disc(const disc *d, bool sphere, double distance, double angle)
{
    const double along = sphere ? cos(distance / OK_RADIUS) : 1,
                 out = sphere ? OK_RADIUS * sin(distance / OK_RADIUS) : distance;
    vector p;
    for (int c = 0; c < 3; c++)
        p.at[c] = along * d->centre.at[c] +
                  out * (cos(angle) * d->east.at[c] + sin(angle) * d->north.at[c]);
    return p;
}

/* Offers even circles of points, from the disc's rim inwards. */
static ok_status offer_circles(ok_mesh *mesh, const disc *d, double spacing, bool box_only)
{
    if (d->radius > 1000 * spacing)
        return refuse_size();
    const int circles = (int)ceil(d->radius / (spacing * sqrt(0.75)));
    for (int c = circles; c >= 0; c--) {
        const double distance = d->radius * c / circles,
                     around = 2 * M_PI *
                              (mesh->sphere ? OK_RADIUS * sin(distance / OK_RADIUS) : distance);
        const int count = around < 1e-9 * spacing ? 1 : (int)fmax(ceil(around / spacing), 5);
        for (int i = 0; i < count; i++) {
            const vector p = on_disc(d, mesh->sphere, distance, 2 * M_PI * (i + 0.37 * c) / count);
            if (!box_only || in_box(mesh, &d->geometry->region, p.at))
                OK_TRY(offer(mesh, p, 0.6 * fmin(spacing, c == circles ? mesh->edge : spacing)));
        }
    }
    return OK_SUCCESS;
}

/* Stereographic projections keep circles, and so Delaunay's triangles. This one spreads the disc
 * over half of the unit sphere, where those triangles are the faces of the convex hull. */
static void lift(const disc *d, bool sphere, const double *p, double *lifted)
{
    const vector q = from(d->centre.at, p);
    const double scale =
        sphere ? (OK_RADIUS + dot(p, d->centre.at) / OK_RADIUS) * tan(d->radius / OK_RADIUS / 2)
               : d->radius;
    const double u = dot(q.at, d->east.at) / scale, v = dot(q.at, d->north.at) / scale,
                 square = u * u + v * v;
    lifted[0] = 2 * u / (1 + square);
    lifted[1] = 2 * v / (1 + square);
    lifted[2] = (1 - square) / (1 + square);
}

/* Faces at the projection's pole, the point after the nodes, lie outside the disc. */
static void take_faces(qhT *qh, ok_mesh *mesh)
{
    facetT *facet;
    FORALLfacets
    {
        int64_t *corners = mesh->triangles[mesh->triangle_count];
        bool inside = true;
        for (int c = 0; c < 3; c++) {
            corners[c] = qh_pointid(qh, SETelemt_(facet->vertices, c, vertexT)->point);
            inside &= corners[c] < mesh->count;
        }
        mesh->triangle_count += inside;
    }
}

static ok_status triangulate(ok_pool *pool, const disc *d, bool whole, ok_mesh *mesh)
{
    OK_SCOPED_POOL(scratch);
    double *lifted = ok_pool_copy(&scratch, mesh->nodes, mesh->count + 1, sizeof *mesh->nodes);
    qhT *qh = OK_NEW(&scratch, qhT, 1);
    mesh->triangles = ok_pool_take(pool, 2 * mesh->count + 1, sizeof *mesh->triangles);
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; !whole && i < mesh->count; i++)
        lift(d, mesh->sphere, mesh->nodes[i], lifted + 3 * i);
    lifted[3 * mesh->count + 2] = -1;
    qh_zero(qh, stderr);
    const int code = qh_new_qhull(qh, 3, (int)mesh->count + !whole, lifted, False,
                                  (char[]){"qhull Qt Pp"}, NULL, stderr);
    if (code == 0)
        take_faces(qh, mesh);
    qh_freeqhull(qh, !qh_ALL);
    qh_memfreeshort(qh, &(int){0}, &(int){0});
    return code ? OK_FAIL("Qhull failed with code %d; change the mesh's edge", code) : OK_SUCCESS;
}

ok_status ok_mesh_make(ok_pool *pool, const ok_geometry *geometry, const ok_points *sites,
                       ok_mesh *mesh)
{
    mesh->sphere = ok_on_sphere(geometry->distance);
    disc d = disc_around(geometry, mesh->sphere);
    if (!(d.radius > 0))
        return OK_REFUSE("all observations are at one place; a mesh needs several");
    if (mesh->edge == 0)
        mesh->edge =
            fmax(sqrt(box_area(&geometry->region, mesh->sphere) / default_nodes), d.radius / 12);
    if (mesh->edge > d.radius)
        return OK_REFUSE("an edge of %g cannot resolve a region of radius %.3g; shorten it",
                         mesh->edge, d.radius);
    mesh->margin =
        mesh->margin > 0 ? fmax(mesh->margin, mesh->edge) : fmax(d.radius / 2, mesh->edge);
    mesh->nodes = ok_pool_take(pool, OK_MAX_NODES + 1, sizeof *mesh->nodes);
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < sites->count; i++)
        OK_TRY(offer(mesh, point_of(sites, i), mesh->edge / 2));
    const double most = mesh->sphere ? M_PI * OK_RADIUS : INFINITY;
    d.radius = fmin(d.radius + mesh->edge / 4, most);
    OK_TRY(offer_circles(mesh, &d, mesh->edge, true));
    const bool whole = d.radius + mesh->margin > 0.75 * most;
    d.radius = whole ? most : d.radius + mesh->margin;
    OK_TRY(offer_circles(mesh, &d, fmin(coarser * mesh->edge, d.radius / 2), false));
    return triangulate(pool, &d, whole, mesh);
}

/* On the sphere, they are those of the point where the ray from the centre meets the triangle. */
static bool weigh(const ok_mesh *mesh, const int64_t *corners, const double *p, double *weights)
{
    const double *normal = mesh->sphere ? p : (const double[]){0, 0, 1};
    double sum = 0;
    for (int c = 0; c < 3; c++)
        sum += weights[c] = dot(normal, cross(from(p, mesh->nodes[corners[(c + 1) % 3]]).at,
                                              from(p, mesh->nodes[corners[(c + 2) % 3]]).at)
                                            .at);
    bool inside = !mesh->sphere || dot(p, mesh->nodes[corners[0]]) > 0;
    for (int c = 0; c < 3; c++)
        inside &= (weights[c] /= sum) > -1e-9;
    return inside;
}

bool ok_mesh_locate(const ok_mesh *mesh, const ok_points *points, int64_t i, int64_t *triangle,
                    double weights[3])
{
    const vector p = point_of(points, i);
    for (int64_t tried = 0; tried < mesh->triangle_count; tried++) {
        if (weigh(mesh, mesh->triangles[*triangle], p.at, weights))
            return true;
        *triangle = (*triangle + 1) % mesh->triangle_count;
    }
    return false;
}

/* An edge's weight is half the cotangent of the angle across from it. */
void ok_mesh_elements(const ok_mesh *mesh, ok_edge *edges, double *areas)
{
    for (int64_t t = 0; t < mesh->triangle_count; t++)
        for (int c = 0; c < 3; c++) {
            const int64_t *corners = mesh->triangles[t], i = corners[(c + 1) % 3],
                          j = corners[(c + 2) % 3];
            const vector a = from(mesh->nodes[corners[c]], mesh->nodes[i]),
                         b = from(mesh->nodes[corners[c]], mesh->nodes[j]),
                         normal = cross(a.at, b.at);
            const double twice_area = sqrt(dot(normal.at, normal.at));
            edges[3 * t + c] = (ok_edge){i, j, dot(a.at, b.at) / twice_area / 2};
            areas[corners[c]] += twice_area / 6;
        }
}
