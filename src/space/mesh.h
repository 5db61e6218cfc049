/* Delaunay meshes on the sphere or in a plane, and linear finite elements on them. Qhull stays in
 * mesh.c. Nothing here is collective. */
#ifndef OK_SPACE_MESH_H
#define OK_SPACE_MESH_H

#include "space/geometry.h"
#include "space/graph.h"

enum { OK_MAX_NODES = 20000 };

typedef struct {
    bool sphere;
    double edge, margin; /* the spacing inside the data's box, and the coarser rim around it */
    int64_t count, triangle_count;
    double (*nodes)[3];
    int64_t (*triangles)[3];
} ok_mesh;

/* The sites are nodes, but for those within half an edge of another. The caller may set mesh->edge
 * and mesh->margin; zero leaves one to the size of the box. */
ok_status ok_mesh_make(ok_pool *pool, const ok_geometry *geometry, const ok_points *sites,
                       ok_mesh *mesh);

/* Finds the triangle that holds point i, with the weights of its corners. The search starts at
 * `triangle`. Returns false outside the mesh. */
bool ok_mesh_locate(const ok_mesh *mesh, const ok_points *points, int64_t i, int64_t *triangle,
                    double weights[3]);

/* The stiffness matrix, as three edges for each triangle, and each node's share of the area. */
void ok_mesh_elements(const ok_mesh *mesh, ok_edge *edges, double *areas);

#endif
